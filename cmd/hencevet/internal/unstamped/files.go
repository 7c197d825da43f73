package unstamped

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
)

const directive = "hencevet:ignore"

func isTest(fset *token.FileSet, pos token.Pos) bool {
	return pos.IsValid() && strings.HasSuffix(fset.File(pos).Name(), "_test.go")
}

// productFiles leaves out tests, whose bare clients and fakes say nothing of the product.
func productFiles(pass *analysis.Pass) []*ast.File {
	return slices.DeleteFunc(slices.Clone(pass.Files), func(file *ast.File) bool { return isTest(pass.Fset, file.Pos()) })
}

func declaredFunctions(pass *analysis.Pass) (all []*types.Func) {
	for _, file := range productFiles(pass) {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				all = append(all, pass.TypesInfo.Defs[decl.Name].(*types.Func))
			}
		}
	}
	return all
}

// A silence knows where nothing is to be reported: in tests, in generated files, which
// cannot be mended, and in statements with the directive.
type silence struct {
	fset    *token.FileSet
	ignored map[*token.File]map[int]bool // the lines of each file that is reported on
}

func newSilence(pass *analysis.Pass) silence {
	s := silence{fset: pass.Fset, ignored: map[*token.File]map[int]bool{}}
	for _, file := range productFiles(pass) {
		if !ast.IsGenerated(file) {
			s.ignored[s.fset.File(file.Pos())] = s.ignoredLines(file)
		}
	}
	return s
}

func (s silence) line(pos token.Pos) int { return s.fset.PositionFor(pos, false).Line }

func (s silence) ignoredLines(file *ast.File) map[int]bool {
	statements, ignored := s.statementsByLine(file), map[int]bool{}
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if !strings.Contains(comment.Text, directive) {
				continue
			}
			line := s.line(comment.Pos())
			if _, hasCode := statements[line]; !hasCode {
				line = s.line(group.End()) + 1
			}
			for statement := range statements[line] {
				for line := s.line(statement.Pos()); line <= s.line(statement.End()); line++ {
					ignored[line] = true
				}
			}
		}
	}
	return ignored
}

// statementsByLine has an entry for each line with code: the innermost statement, or
// declaration of variables, around each thing that begins or ends there.
func (s silence) statementsByLine(file *ast.File) map[int]map[ast.Node]bool {
	byLine := map[int]map[ast.Node]bool{}
	note := func(pos token.Pos, statement ast.Node) {
		line := s.line(pos)
		if byLine[line] == nil {
			byLine[line] = map[ast.Node]bool{}
		}
		if statement != nil {
			byLine[line][statement] = true
		}
	}
	around := []ast.Node{nil}
	ast.Inspect(file, func(n ast.Node) bool {
		statement, hasOwnEnd := around[len(around)-1], true
		switch n.(type) {
		case nil:
			around = around[:len(around)-1]
			return false
		case *ast.CommentGroup:
			return false
		case *ast.BlockStmt:
		case *ast.CaseClause, *ast.CommClause:
			statement, hasOwnEnd = n, false
		case ast.Stmt, *ast.GenDecl, *ast.ValueSpec:
			statement = n
		}
		if note(n.Pos(), statement); hasOwnEnd {
			note(n.End(), statement)
		}
		around = append(around, statement)
		return true
	})
	return byLine
}

func (s silence) covers(pos token.Pos) bool {
	ignored, reported := s.ignored[s.fset.File(pos)]
	return !reported || ignored[s.line(pos)]
}
