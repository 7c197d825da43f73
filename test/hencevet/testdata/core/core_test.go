package core

import "github.com/nats-io/nats.go"

func inATest(nc *nats.Conn) { nc.Publish("a", nil) }
