// Package clients has the recipes for other Kafka clients and for River, and tests them.
package clients
