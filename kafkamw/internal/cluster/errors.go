package cluster

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segmentio/kafka-go"

	"github.com/hence/hence/internal/backport"
)

// NotEOF keeps a broker that hung up from passing for a reader that was closed.
func NotEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: the broker hung up: %w", err.Error(), io.ErrUnexpectedEOF)
	}
	return err
}

// IsRebalance reports whether err only says that the group has moved on.
func IsRebalance(err error) bool {
	return errors.Is(err, kafka.RebalanceInProgress) ||
		errors.Is(err, kafka.IllegalGeneration) ||
		errors.Is(err, kafka.UnknownMemberId)
}

// MayPass reports whether asking again could mend err.
func MayPass(err error) bool {
	code, fromBroker := backport.AsType[kafka.Error](err)
	return !fromBroker || code.Temporary() ||
		slices.Contains([]kafka.Error{kafka.BrokerNotAvailable, kafka.ReplicaNotAvailable, kafka.FencedLeaderEpoch, kafka.UnknownLeaderEpoch}, code)
}
