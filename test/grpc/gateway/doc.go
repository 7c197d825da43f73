// Package gateway tests the documented set-up of grpc-gateway. scripts/check-gateway.sh
// runs it on the oldest supported version too.
package gateway
