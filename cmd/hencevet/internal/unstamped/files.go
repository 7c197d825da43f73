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
// cannot be mended, and on lines with the directive.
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
	hasCode, ignored := map[int]bool{}, map[int]bool{}
	ast.Inspect(file, func(n ast.Node) bool {
		if _, isComment := n.(*ast.CommentGroup); n == nil || isComment {
			return false
		}
		hasCode[s.line(n.Pos())], hasCode[s.line(n.End())] = true, true
		return true
	})
	for _, group := range file.Comments {
		for _, comment := range group.List {
			if !strings.Contains(comment.Text, directive) {
				continue
			}
			if line := s.line(comment.Pos()); hasCode[line] {
				ignored[line] = true
			} else {
				ignored[s.line(group.End())+1] = true
			}
		}
	}
	return ignored
}

func (s silence) covers(pos token.Pos) bool {
	ignored, reported := s.ignored[s.fset.File(pos)]
	return !reported || ignored[s.line(pos)]
}
