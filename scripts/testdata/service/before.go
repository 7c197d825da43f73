// The service before it has hence. See check-upgrades.sh.
package main

import (
	_ "github.com/nats-io/nats-server/v2/server"
	_ "github.com/nats-io/nats.go"
	_ "github.com/prometheus/client_golang/prometheus/promhttp"
	_ "github.com/segmentio/kafka-go"
	_ "go.opentelemetry.io/otel/sdk/trace"
	_ "google.golang.org/grpc"
)
