package nats_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"

	"github.com/hence/hence/natsmw"
	"github.com/hence/hence/test/methods"
)

const docs = "../../docs/nats.md"

// tested returns the methods that a table of paths puts through a real server.
func tested[V any](paths map[string]V) []string { return slices.Collect(maps.Keys(paths)) }

func TestEveryCoreMethodIsClassed(t *testing.T) {
	wrappers := []string{"AddService", "MicroHandler", "JetStream"}
	methods.Check[*natsmw.Conn](t, docs, methods.Classes{
		Stamped:  slices.Concat(tested(publishPaths()), tested(requestPaths()), wrappers),
		Received: slices.Concat(tested(subscribePaths()), tested(requestPaths()), wrappers),
		MessageFree: strings.Fields(`
			AuthRequired Barrier Buffered Close ClosedHandler ConnectedAddr ConnectedClusterName
			ConnectedDomain ConnectedServerId ConnectedServerJetStream ConnectedServerName
			ConnectedServerVersion ConnectedUrl ConnectedUrlRedacted DisconnectErrHandler
			DiscoveredServers DiscoveredServersHandler Drain ErrorHandler Flush FlushTimeout
			FlushWithContext ForceReconnect GetClientID GetClientIP HeadersSupported IsClosed
			IsConnected IsDraining IsReconnecting IsSystemAccount LastError LocalAddr MaxPayload
			NewInbox NewRespInbox NumSubscriptions RTT ReconnectHandler RemoteAccount
			RemoveStatusListener ServerPool Servers SetClosedHandler SetDisconnectErrHandler
			SetDisconnectHandler SetDiscoveredServersHandler SetErrorHandler SetReconnectHandler
			SetServerPool Stats Status StatusChanged TLSConnectionState TLSRequired`),
	})
	methods.Check[*natsmw.Subscription](t, docs, methods.Classes{
		Received:    tested(readPaths()),
		Unsupported: []string{"Fetch", "FetchBatch"},
		MessageFree: strings.Fields(`
			AutoUnsubscribe ClearMaxPending ConsumerInfo Delivered Drain Dropped
			InitialConsumerPending IsDraining IsValid MaxPending Pending PendingLimits QueuedMsgs
			SetClosedHandler SetPendingLimits StatusChanged Type Unsubscribe`),
	})
	methods.Check[*nats.Msg](t, docs, methods.Classes{
		Unsupported: []string{"Respond", "RespondMsg"},
		MessageFree: strings.Fields("Ack AckSync Equal InProgress Metadata Nak NakWithDelay Size Term"),
	})
}

func TestEveryJetStreamMethodIsClassed(t *testing.T) {
	methods.Check[jetstream.JetStream](t, docs, methods.Classes{
		Stamped:  tested(storePaths()),
		Received: handleMethods[jetstream.JetStream](),
		Unsupported: strings.Fields(`
			Conn KeyValue CreateKeyValue UpdateKeyValue CreateOrUpdateKeyValue
			ObjectStore CreateObjectStore UpdateObjectStore CreateOrUpdateObjectStore`),
		MessageFree: strings.Fields(`
			AccountInfo CleanupPublisher DeleteConsumer DeleteKeyValue DeleteObjectStore
			DeleteStream KeyValueStoreNames KeyValueStores ListStreams ObjectStoreNames
			ObjectStores Options PauseConsumer PublishAsyncComplete PublishAsyncPending
			ResetConsumer ResetConsumerToSequence ResumeConsumer StreamNameBySubject StreamNames`),
	})
	methods.Check[jetstream.Stream](t, docs, methods.Classes{
		Received: slices.Concat(tested(getPaths()), handleMethods[jetstream.Stream]()),
		MessageFree: strings.Fields(`
			CachedInfo ConsumerNames DeleteConsumer DeleteMsg Info ListConsumers PauseConsumer
			Purge ResetConsumer ResetConsumerToSequence ResumeConsumer SecureDeleteMsg UnpinConsumer`),
	})
	info := []string{"Info", "CachedInfo"}
	methods.Check[jetstream.Consumer](t, docs, methods.Classes{Received: tested(consumePaths()), MessageFree: info})
	methods.Check[jetstream.PushConsumer](t, docs, methods.Classes{Received: []string{"Consume"}, MessageFree: info})
	methods.Check[jetstream.MessagesContext](t, docs, methods.Classes{Received: []string{"Next"}, MessageFree: []string{"Stop", "Drain"}})
	methods.Check[jetstream.MessageBatch](t, docs, methods.Classes{Received: []string{"Messages"}, MessageFree: []string{"Error"}})
	methods.Check[jetstream.ConsumeContext](t, docs, methods.Classes{MessageFree: []string{"Stop", "Drain", "Closed"}})
	methods.Check[jetstream.PubAckFuture](t, docs, methods.Classes{MessageFree: []string{"Ok", "Err", "Msg"}})
	methods.Check[jetstream.Msg](t, docs, methods.Classes{
		MessageFree: strings.Fields("Ack Data DoubleAck Headers InProgress Metadata Nak NakWithDelay Reply Subject Term TermWithReason"),
	})
}

func TestEveryMethodOfTheOldJetStreamAPIIsClassed(t *testing.T) {
	methods.Check[nats.JetStreamContext](t, docs, methods.Classes{
		Stamped:  tested(legacyStorePaths()),
		Received: tested(legacyReadPaths()),
		Unsupported: strings.Fields(`
			SubscribeSync QueueSubscribeSync PullSubscribe
			KeyValue CreateKeyValue ObjectStore CreateObjectStore`),
		MessageFree: strings.Fields(`
			AccountInfo AddConsumer AddStream CleanupPublisher ConsumerInfo ConsumerNames Consumers
			ConsumersInfo DeleteConsumer DeleteKeyValue DeleteMsg DeleteObjectStore DeleteStream
			KeyValueStoreNames KeyValueStores ObjectStoreNames ObjectStores PublishAsyncComplete
			PublishAsyncPending PurgeStream SecureDeleteMsg StreamInfo StreamNameBySubject
			StreamNames Streams StreamsInfo UpdateConsumer UpdateStream`),
	})
}

// Listers need no wrapper as long as they yield descriptions and names, not handles.
var (
	_ func(jetstream.StreamInfoLister) <-chan *jetstream.StreamInfo     = jetstream.StreamInfoLister.Info
	_ func(jetstream.ConsumerInfoLister) <-chan *jetstream.ConsumerInfo = jetstream.ConsumerInfoLister.Info
)

func TestEveryListerMethodIsClassed(t *testing.T) {
	infos, names := methods.Classes{MessageFree: []string{"Info", "Err"}}, methods.Classes{MessageFree: []string{"Name", "Err"}}
	methods.Check[jetstream.StreamInfoLister](t, docs, infos)
	methods.Check[jetstream.ConsumerInfoLister](t, docs, infos)
	methods.Check[jetstream.StreamNameLister](t, docs, names)
	methods.Check[jetstream.ConsumerNameLister](t, docs, names)
}

func TestEveryMicroMethodIsClassed(t *testing.T) {
	adders := []string{"AddEndpoint", "AddGroup"}
	methods.Check[micro.Service](t, docs, methods.Classes{Received: adders, MessageFree: strings.Fields("Info Reset Stats Stop Stopped")})
	methods.Check[micro.Group](t, docs, methods.Classes{Received: adders})
	methods.Check[micro.Request](t, docs, methods.Classes{Stamped: tested(replyPaths()), MessageFree: strings.Fields("Data Headers Reply Subject")})
}
