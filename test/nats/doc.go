// Package nats tests natsmw against an embedded nats-server. The tests live here
// so that users of natsmw do not download the server.
package nats
