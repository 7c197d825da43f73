package unstamped

import (
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// A direction is one of the two ways to carry time by hand.
type direction struct {
	// adapters are the functions of natsmw and kafkamw that do it to a message.
	adapters []string
	// manual are those of hlc and of propagators, which do it to a string or a carrier. What
	// becomes of that is not followed: any message in the function that calls one may have time.
	manual []string
	habit  func(habits) bool
}

var (
	outbound = direction{[]string{"Inject"}, []string{"Stamp", "AppendStamp", "Inject"}, func(h habits) bool { return h.Stamps }}
	inbound  = direction{
		[]string{"Extract", "ExtractJetStream", "JetStreamHandler"}, []string{"Receive", "ReceiveFrom", "Extract"},
		func(h habits) bool { return h.Receives },
	}
)

func (d direction) isAdapter(fn *types.Func) bool {
	return oneOf(fn, natsmwPath, d.adapters...) || oneOf(fn, kafkamwPath, d.adapters...)
}

func (d direction) isManual(fn *types.Func) bool {
	return oneOf(fn, hlcPath, d.manual...) || oneOf(fn, otelPath, d.manual...)
}

func oneOf(fn *types.Func, pkg string, names ...string) bool {
	return fn != nil && pathOf(fn) == pkg && slices.Contains(names, fn.Name())
}

// messagesIn returns the arguments of a call that have headers.
func messagesIn(s site) (messages []node) {
	for _, arg := range s.args {
		if isOfLibrary(arg.Type()) || isHTTP(nameOf(arg.Type()), "Request") {
			messages = append(messages, arg)
		}
	}
	return messages
}

// mayBeStamped looks at where a message came from, and at what else was done with it.
func (c *checker) mayBeStamped(s site) bool {
	d, messages := outbound, messagesIn(s)
	sources := c.flow.sources(nil, messages...)
	if doesItManually(s.in, d) || slices.ContainsFunc(sources, func(n node) bool { return c.does(producerOf(n), d) }) {
		return true
	}
	for _, n := range sources {
		if _, isParam := n.(*ssa.Parameter); !isParam { // which many other messages may pass
			messages = append(messages, n)
		}
	}
	d.adapters = nil // Inject leaves its argument as it is
	return c.reaches(messages, d)
}

// mayBeReceived looks at where a call's messages go: from its result, into its
// channel, or into its callback.
func (c *checker) mayBeReceived(s site) bool {
	d := inbound
	var messages []node
	if s.result != nil {
		messages = append(messages, s.result)
	}
	for _, arg := range s.args {
		if is[*types.Chan](arg.Type()) {
			messages = append(messages, arg)
		}
		if !is[*types.Signature](arg.Type()) {
			continue
		}
		for _, n := range c.flow.sources(nil, arg) {
			callback, _ := n.(*ssa.Function)
			if c.does(producerOf(n), d) || callback != nil && c.does(callback.Object(), d) {
				return true
			}
			if callback != nil {
				for _, param := range callback.Params[max(0, len(callback.Params)-1):] {
					messages = append(messages, param)
				}
			}
		}
	}
	return c.reaches(messages, d)
}

// mentions reports whether the package uses one of these functions anywhere. It must do
// where the message cannot be followed.
func (c *checker) mentions(pkg string, names ...string) bool {
	for _, object := range c.pass.TypesInfo.Uses {
		if fn, _ := object.(*types.Func); oneOf(fn, pkg, names...) {
			return true
		}
	}
	return false
}

// reaches reports whether messages may come to code that carries their time.
func (c *checker) reaches(messages []node, d direction) bool {
	looked := map[*ssa.Function]bool{nil: true}
	for _, n := range c.flow.uses(messages...) {
		if slices.ContainsFunc(c.flow.given[n], func(fn *types.Func) bool { return c.does(fn, d) }) {
			return true
		}
		if value, ok := n.(ssa.Value); ok && !looked[value.Parent()] {
			if looked[value.Parent()] = true; doesItManually(value.Parent(), d) {
				return true
			}
		}
	}
	return false
}

// does reports whether a function out of sight may carry a message's time.
func (c *checker) does(object types.Object, d direction) bool {
	fn, _ := object.(*types.Func)
	if fn == nil || fn.Pkg() == nil || fn.Pkg() == c.pass.Pkg {
		return false
	}
	var theirs habits
	return d.isAdapter(fn) || c.pass.ImportPackageFact(fn.Pkg(), &theirs) && d.habit(theirs)
}

// doesItManually is also true of a function that names our header, as one that echoes a stamp does.
func doesItManually(fn *ssa.Function, d direction) bool {
	for instr := range instructions(fn) {
		if call, ok := instr.(ssa.CallInstruction); ok && d.isManual(calleeOf(call.Common())) {
			return true
		}
		for _, operand := range instr.Operands(nil) {
			if key, ok := (*operand).(*ssa.Const); ok && strings.EqualFold(constantPrefix(key), "hlc") {
				return true
			}
		}
	}
	return false
}
