package unstamped

import (
	"cmp"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"
)

// NewAnalyzer returns the analyzer, with flags of its own.
func NewAnalyzer() *analysis.Analyzer {
	analyzer := &analysis.Analyzer{
		Name: "hencevet",
		Doc: "report messages that are sent or received without time\n\n" +
			"It knows nats.go, kafka-go, gRPC, grpc-gateway and the clients of net/http, and is quiet where it cannot tell.\n" +
			"It names other messaging, job and HTTP libraries once in each package.\n" +
			"The comment //" + directive + " silences its statement or, if it stands alone, the next.\n" +
			"It changes no file, and reports the same with -fix.",
		FactTypes: []analysis.Fact{new(habits)},
	}
	wrapped := analyzer.Flags.Bool("default-transport-wrapped", false, "assume that the program sets http.DefaultTransport to a wrapped one")
	rules := newRules()
	analyzer.Run = func(pass *analysis.Pass) (any, error) {
		if path := pass.Pkg.Path(); isLibrary(path) || path == httpPath || path == natsmwPath || path == kafkamwPath || path == grpcmwPath {
			return nil, nil
		}
		reportUnchecked(pass)
		own := learnHabits(pass)
		own.WrapsDefaultTransport = own.WrapsDefaultTransport || *wrapped
		// Facts have this run on every dependency, and few of them are worth a graph.
		if rules.mayApply(pass.TypesInfo) {
			(&checker{pass: pass, rules: rules, habits: own, flow: newFlow(pass)}).report()
		}
		return nil, nil
	}
	return analyzer
}

// A checker looks at one package.
type checker struct {
	pass   *analysis.Pass
	rules  rules
	habits habits
	flow   *flow
}

// A site is a call, or a method value that will be called.
type site struct {
	pos      token.Pos
	in       *ssa.Function
	callee   *types.Func
	receiver ssa.Value // nil for a function
	args     []ssa.Value
	result   node // the first; nil if it is not used
}

func (c *checker) report() {
	sites := c.sites()
	slices.SortStableFunc(sites, func(a, b site) int { return cmp.Compare(a.pos, b.pos) })
	for _, s := range sites {
		if r, ok := c.ruleFor(s); ok && c.lacksTime(s, r) && !isSilenced(c.pass, s.pos) {
			c.pass.Reportf(s.pos, "%s %s: %s", r.name, cmp.Or(complaints[r.motion], "carries no time"), r.remedy)
		}
	}
}

func (c *checker) sites() (sites []site) {
	for _, fn := range c.flow.functions {
		if fn.Synthetic != "" && fn.Syntax() == nil && fn.Name() != "init" {
			continue // a wrapper: its user is the site
		}
		for instr := range instructions(fn) {
			if s := siteOf(instr); s.callee != nil && s.pos.IsValid() {
				sites = append(sites, s)
			}
		}
	}
	return sites
}

func siteOf(instr ssa.Instruction) site {
	s := site{in: instr.Parent()}
	switch instr := instr.(type) {
	case ssa.CallInstruction:
		call := instr.Common()
		if _, isMethodValue := call.Value.(*ssa.MakeClosure); isMethodValue {
			return s
		}
		s.pos, s.callee, s.args = call.Pos(), calleeOf(call), call.Args
		if s.callee == nil && isRegistration(call.Signature()) {
			s.callee = unnamedRegistration(call.Signature())
		}
		if call.IsInvoke() {
			s.receiver = call.Value
		} else if s.callee != nil && s.callee.Signature().Recv() != nil && len(s.args) > 0 {
			s.receiver, s.args = s.args[0], s.args[1:]
		}
		if results := resultsOf(instr.Value()); len(results) > 0 && results[0] != nil {
			s.result = results[0]
		}
	case *ssa.MakeClosure:
		fn := instr.Fn.(*ssa.Function)
		if method, ok := fn.Object().(*types.Func); ok && len(instr.Bindings) == 1 {
			s.pos, s.callee, s.receiver, s.args = instr.Pos(), method, instr.Bindings[0], paramsOf(fn)
			if fn.Signature.Results().Len() > 0 {
				s.result = result{fn, 0}
			}
		}
	}
	return s
}

// ruleFor also looks behind the user's own interfaces, for the library's object.
func (c *checker) ruleFor(s site) (rule, bool) {
	if r, ok := c.rules.byFullName[s.callee.FullName()]; ok {
		return r, true
	}
	if registersGateway(s.callee) {
		return gatewayRule(s.callee), true
	}
	if s.receiver == nil || !types.IsInterface(s.receiver.Type()) || !c.rules.names[s.callee.Name()] {
		return rule{}, false
	}
	isObject := func(n node) bool { return isLibrary(pathOf(nameOf(n.Type()))) }
	for _, n := range c.flow.sources(isObject, s.receiver) {
		method, _, _ := types.LookupFieldOrMethod(n.Type(), true, nil, s.callee.Name())
		if method, ok := method.(*types.Func); ok {
			if r, ok := c.rules.byFullName[method.FullName()]; ok {
				return r, true
			}
		}
	}
	return rule{}, false
}

func (c *checker) lacksTime(s site, r rule) bool {
	switch {
	case r.motion == takesOptions:
		return c.lacksOurOptions(s.args[len(s.args)-1])
	case r.motion == serves:
		return !c.mentions(natsmwPath, "MicroHandler")
	case r.motion == stores:
		return !c.mentions(hlcPath, "Stamp", "AppendStamp", "Now", "Receive", "ReceiveFrom", "Update", "Witness")
	case c.mayBeWrapped(s, r), isForTheServer(s):
		return false
	case r.motion == sends:
		return !c.mayBeStamped(s) && (!r.noWrapper || !c.comesFromImporter(s))
	default:
		return !c.mayBeReceived(s) && (!r.noWrapper || !c.goesToImporter(s))
	}
}

func (c *checker) mayBeWrapped(s site, r rule) bool {
	switch {
	case s.receiver == nil:
		return c.habits.wrapsDefaultClient()
	case r.noWrapper && isLibrary(pathOf(s.callee)): // and not the method of a user's interface
		return false
	}
	return !c.isBare(s.receiver)
}

// isForTheServer spots what goes to the NATS server itself, which keeps no clock: a request to
// its own API, or a JetStream ack that is spelt out, as in msg.Respond([]byte("+ACK")).
func isForTheServer(s site) bool {
	return slices.ContainsFunc(s.args, func(arg ssa.Value) bool {
		prefixes := []string{"$SYS.", "$JS."}
		if payload, ok := arg.(*ssa.Convert); ok {
			arg, prefixes = payload.X, []string{"+ACK ", "-NAK ", "+WPI ", "+TERM "}
		}
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(constantPrefix(arg)+" ", prefix) })
	})
}
