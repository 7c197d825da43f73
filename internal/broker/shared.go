package broker

import (
	"runtime"
	"sync"
	"weak"
)

// Shared holds the V that all wrappers of one client share, since a program may wrap at each
// call. A V must not hold its client, or neither would ever be collected.
type Shared[Client, V any] struct{ byClient sync.Map }

// Of returns the V of client. The first call makes it with create.
func (s *Shared[Client, V]) Of(client *Client, create func() *V) *V {
	key := weak.Make(client)
	found, ok := s.byClient.Load(key)
	if !ok {
		if found, ok = s.byClient.LoadOrStore(key, create()); !ok {
			runtime.AddCleanup(client, s.byClient.Delete, any(key))
		}
	}
	return found.(*V)
}
