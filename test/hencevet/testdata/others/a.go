// Package others uses libraries that have no rules.
package others

import (
	_ "connectrpc.com/connect"     // want connectrpc.com/connect
	_ "github.com/IBM/sarama"      //hencevet:ignore its hooks are set in main
	_ "github.com/coder/websocket" // want github.com/coder/websocket
	_ "github.com/go-chi/chi/v5"
	_ "github.com/labstack/echo/v4"
	_ "github.com/twmb/franz-go/pkg/kgo" // want github.com/twmb/franz-go/pkg/kgo
)
