// Package clients has recipes for other Kafka clients, and tests them against kafkamw.
package clients
