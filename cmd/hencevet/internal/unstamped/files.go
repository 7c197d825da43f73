package unstamped

import (
	"go/ast"
	"go/token"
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

// checkedFiles also leaves out generated files, which cannot be mended.
func checkedFiles(pass *analysis.Pass) []*ast.File {
	return slices.DeleteFunc(productFiles(pass), ast.IsGenerated)
}

// isSilenced reports whether pos is outside the checked files, or in a statement with the directive.
func isSilenced(pass *analysis.Pass, pos token.Pos) bool {
	files := checkedFiles(pass)
	at := slices.IndexFunc(files, func(file *ast.File) bool { return file.FileStart <= pos && pos < file.FileEnd })
	if at < 0 {
		return true
	}
	line := func(pos token.Pos) int { return pass.Fset.PositionFor(pos, false).Line }
	hasPos := func(n ast.Node) bool { return line(n.Pos()) <= line(pos) && line(pos) <= line(n.End()) }
	for _, group := range files[at].Comments {
		for _, comment := range group.List {
			if !strings.Contains(comment.Text, directive) {
				continue
			}
			statements, hasCode := statementsOn(files[at], line(comment.Pos()), line)
			if !hasCode {
				statements, _ = statementsOn(files[at], line(group.End())+1, line)
			}
			if slices.ContainsFunc(statements, hasPos) {
				return true
			}
		}
	}
	return false
}

// statementsOn returns the innermost statement, variable or import around each thing that
// begins or ends on a line.
func statementsOn(file *ast.File, target int, line func(token.Pos) int) (statements []ast.Node, hasCode bool) {
	var visit func(n, statement ast.Node)
	visit = func(n, statement ast.Node) {
		touches := line(n.Pos()) == target || line(n.End()) == target
		switch n.(type) {
		case *ast.CommentGroup:
			return
		case *ast.BlockStmt:
		case *ast.CaseClause, *ast.CommClause: // these end with their last statement
			statement, touches = n, line(n.Pos()) == target
		case ast.Stmt, *ast.GenDecl, ast.Spec:
			statement = n
		}
		if hasCode = hasCode || touches; touches && statement != nil {
			statements = append(statements, statement)
		}
		ast.Inspect(n, func(child ast.Node) bool {
			if child != nil && child != n {
				visit(child, statement)
			}
			return child == n
		})
	}
	visit(file, nil)
	return statements, hasCode
}
