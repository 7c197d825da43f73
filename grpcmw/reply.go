package grpcmw

import (
	"cmp"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/internal/adapt"
)

// A reply is the header and the trailer of one call.
type reply struct {
	client *client
	where  string
	trust  adapt.Trust
	opts   []grpc.CallOption // the caller's

	hasHeader bool
	stamps    []string // those of the header
	receipt   hlc.Receipt
}

// receiveHeader also judges the server, whose address is known by now if it has said anything.
func (r *reply) receiveHeader(header metadata.MD, server net.Addr) {
	if r.client.trust == nil {
		r.trust = adapt.Judged(adapt.InsideAddr(server))
	}
	r.hasHeader = len(header) > 0 // a real one has at least a content type
	r.receive(header[hlc.Header])
}

// receive skips a trailer that repeats the header's stamp, as that of a unary call does.
func (r *reply) receive(stamps []string) {
	if len(stamps) > 0 && !slices.Equal(stamps, r.stamps) {
		r.stamps = stamps
		r.receipt = adapt.Join(r.receipt, adapt.ReceiveReply(r.client.clock, r.trust, r.where, stamps))
	}
}

// end takes the trailer of a call that ended with err.
func (r *reply) end(trailer metadata.MD, err error) {
	switch r.receive(trailer[hlc.Header]); {
	case len(r.stamps) > 0:
	case r.isWhole(trailer, err):
		r.receipt = adapt.ReceiveReply(r.client.clock, r.trust, r.where, nil) // counts it as missing a stamp
	default:
		r.receipt = adapt.ReceiveNothing(r.client.clock)
	}
	for _, opt := range r.opts {
		switch opt := opt.(type) {
		case receiptOption:
			*opt.receipt = r.receipt
		case grpc.HeaderCallOption:
			r.clean(opt.HeaderAddr)
		case grpc.TrailerCallOption:
			r.clean(opt.TrailerAddr)
		}
	}
}

// isWhole reports whether the server ended the call. If it was cut short or never
// got there, the lack of a stamp says nothing about the server.
func (r *reply) isWhole(trailer metadata.MD, err error) bool {
	if err == nil || errors.Is(err, io.EOF) || len(trailer) > 0 {
		return true
	}
	code := status.Code(err)
	return r.hasHeader && code != codes.Canceled && code != codes.DeadlineExceeded && code != codes.Unavailable
}

// clean keeps a proxy from passing a stamp that we did not believe to a client that
// believes the proxy.
func (r *reply) clean(md *metadata.MD) {
	if md != nil {
		*md = adapt.Screen(r.client.clock, r.trust, *md, hlc.Header, r.receipt.Err != nil)
	}
}

// clientStream receives each part of the reply before the caller can see it. It never
// asks for a part sooner than the caller does, since that would block or end retries.
type clientStream struct {
	grpc.ClientStream
	manyReplies bool

	mu      sync.Mutex // Header may be called beside RecvMsg
	reply   reply
	started atomic.Bool // the header has been received
	ended   bool
}

func (s *clientStream) Header() (metadata.MD, error) {
	header, err := s.ClientStream.Header()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.started.Load() {
		server, _ := peer.FromContext(s.Context())
		s.reply.receiveHeader(header, cmp.Or(server, &peer.Peer{}).Addr)
		s.started.Store(true)
	}
	s.reply.clean(&header)
	return header, err
}

func (s *clientStream) RecvMsg(m any) error {
	err := s.ClientStream.RecvMsg(m)
	if !s.started.Load() {
		_, _ = s.Header() // it has come, or never will
	}
	if err != nil || !s.manyReplies {
		s.end(err)
	}
	return err
}

func (s *clientStream) end(err error) {
	trailer := s.ClientStream.Trailer()
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.ended {
		s.ended = true
		s.reply.end(trailer, err)
	}
}

func (s *clientStream) Trailer() metadata.MD {
	trailer := s.ClientStream.Trailer()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reply.clean(&trailer)
	return trailer
}
