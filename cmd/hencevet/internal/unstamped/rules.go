package unstamped

import (
	"go/types"
	"path"
	"slices"
	"strings"
)

const (
	httpPath      = "net/http"
	natsPath      = "github.com/nats-io/nats.go"
	jetstreamPath = natsPath + "/jetstream"
	kafkaPath     = "github.com/segmentio/kafka-go"
	grpcPath      = "google.golang.org/grpc"
	otelPath      = "go.opentelemetry.io/otel/propagation"
	otelhttpPath  = "go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"

	hencePath   = "github.com/hence/hence"
	hlcPath     = hencePath + "/hlc"
	httpmwPath  = hencePath + "/httpmw"
	natsmwPath  = hencePath + "/natsmw"
	kafkamwPath = hencePath + "/kafkamw"
	grpcmwPath  = hencePath + "/grpcmw"
)

// isLibrary reports whether a package is part of a broker's client library.
func isLibrary(pkg string) bool { return isWithin(pkg, natsPath) || isWithin(pkg, kafkaPath) }

func isWithin(pkg, root string) bool { return strings.HasPrefix(pkg+"/", root+"/") }

// A motion is what a call does with messages. A request counts as sending.
type motion int

const (
	sends        motion = iota
	receives            // into its result, a callback or a channel
	serves              // through handlers that are added later
	stores              // or loads values, which have no header
	takesOptions        // and carries time if ours are among them
)

var complaints = map[motion]string{sends: "sends without time", receives: "receives without time"}

// A rule describes a function or method that carries no time on a bare object.
type rule struct {
	name   string // as a user would write it
	motion motion
	remedy string
	// noWrapper is set where only Inject or Extract can carry time, whatever the object came from.
	noWrapper bool
}

type rules struct {
	byFullName map[string]rule // by types.Func.FullName
	names      map[string]bool // without package or receiver
}

func newRules() rules {
	const (
		wrapConn      = "call it on natsmw.WrapConn(nc, clock), not on the bare connection"
		wrapLegacy    = "get the context from natsmw.WrapConn(nc, clock).JetStream()"
		wrapJetStream = "start from js = natsmw.WrapJetStream(js, clock)"
		wrapTransport = "use a client whose Transport is httpmw.WrapTransport(base, clock)"
		injectKafka   = "write records that went through kafkamw.Inject, or use kafkamw.WrapWriter"
		extractKafka  = "give each record to kafkamw.Extract, or use kafkamw.WrapReader"
		extractNATS   = "give each message to natsmw.Extract"
		extractSync   = extractNATS + ", or read from a *natsmw.Subscription"
		stampValue    = "put clock.Now() in the value, and give it to clock.Witness when you read it"
		keyValues     = "Put PutString Create Update Get GetRevision History Watch WatchAll WatchFiltered"
		objects       = "Put PutBytes PutString PutFile Get GetBytes GetString GetFile"
		publishes     = "Publish PublishMsg PublishAsync PublishMsgAsync"
	)
	all := rules{byFullName: map[string]rule{}, names: map[string]bool{}}
	for _, row := range []struct {
		pkg, receiver string
		motion        motion
		names, remedy string
	}{
		{natsPath, "*Msg", sends, "Respond", "call conn.Respond(msg, data) on natsmw.WrapConn(nc, clock)"},
		{natsPath, "*Msg", sends, "RespondMsg", "call conn.RespondMsg(msg, reply) on natsmw.WrapConn(nc, clock)"},
		{natsPath, "*Conn", sends, "Publish PublishMsg PublishRequest Request RequestMsg RequestWithContext RequestMsgWithContext", wrapConn},
		{natsPath, "*Conn", receives, "Subscribe QueueSubscribe ChanSubscribe ChanQueueSubscribe SubscribeSync QueueSubscribeSync QueueSubscribeSyncWithChan", wrapConn},
		{natsPath, "*Subscription", receives, "NextMsg NextMsgWithContext Msgs MsgsTimeout", extractSync},
		{natsPath, "*Subscription", receives, "Fetch FetchBatch", extractNATS},
		{natsPath, "*EncodedConn", sends, "Publish PublishRequest Request RequestWithContext BindSendChan", "encode the value yourself, and use natsmw.WrapConn(nc, clock)"},
		{natsPath, "*EncodedConn", receives, "Subscribe QueueSubscribe BindRecvChan BindRecvQueueChan", "use natsmw.WrapConn(nc, clock), and decode the value yourself"},
		{natsPath, "JetStream", sends, publishes, wrapLegacy},
		{natsPath, "JetStream", receives, "Subscribe QueueSubscribe ChanSubscribe ChanQueueSubscribe", wrapLegacy},
		{natsPath, "JetStream", receives, "SubscribeSync QueueSubscribeSync PullSubscribe", extractNATS},
		{natsPath, "JetStreamManager", receives, "GetMsg GetLastMsg", wrapLegacy},
		{natsPath + "/micro", "", serves, "AddService", "call conn.AddService(config) on natsmw.WrapConn(nc, clock)"},
		{jetstreamPath, "Publisher", sends, publishes, wrapJetStream},
		{jetstreamPath, "Consumer", receives, "Consume Messages Next Fetch FetchBytes FetchNoWait", wrapJetStream},
		{jetstreamPath, "PushConsumer", receives, "Consume", wrapJetStream},
		{jetstreamPath, "Stream", receives, "GetMsg GetLastMsgForSubject", wrapJetStream},
		{natsPath, "KeyValue", stores, keyValues, stampValue},
		{natsPath, "ObjectStore", stores, objects, stampValue},
		{jetstreamPath, "KeyValue", stores, keyValues, stampValue},
		{jetstreamPath, "ObjectStore", stores, objects, stampValue},

		{kafkaPath, "*Writer", sends, "WriteMessages", "call it on kafkamw.WrapWriter(w, clock), not on the bare writer"},
		{kafkaPath, "*Reader", receives, "ReadMessage FetchMessage", "call it on kafkamw.WrapReader(r, clock), not on the bare reader"},
		{kafkaPath, "*Conn", sends, "Write WriteMessages WriteCompressedMessages WriteCompressedMessagesAt", injectKafka},
		{kafkaPath, "*Conn", receives, "Read ReadMessage", extractKafka},
		{kafkaPath, "*Batch", receives, "Read ReadMessage", extractKafka},
		{kafkaPath, "*Client", sends, "Produce", injectKafka},
		{kafkaPath, "*Client", receives, "Fetch", extractKafka},

		{httpPath, "", sends, "Get Head Post PostForm", wrapTransport},
		{httpPath, "*Client", sends, "Do Get Head Post PostForm", wrapTransport},

		{grpcPath, "", takesOptions, "NewServer", "give it grpcmw.ServerOptions(clock)"},
		{grpcPath, "", takesOptions, "NewClient Dial DialContext", "give it grpcmw.DialOptions(clock)"},
	} {
		short := strings.NewReplacer(".go", "", "-go", "").Replace(path.Base(row.pkg))
		full := row.pkg
		if typ := strings.TrimPrefix(row.receiver, "*"); typ != "" {
			short, full = short+"."+typ, "("+strings.TrimSuffix(row.receiver, typ)+row.pkg+"."+typ+")"
		}
		noWrapper := slices.Contains([]string{extractNATS, extractSync, injectKafka, extractKafka}, row.remedy)
		for name := range strings.FieldsSeq(row.names) {
			all.byFullName[full+"."+name] = rule{name: short + "." + name, motion: row.motion, remedy: row.remedy, noWrapper: noWrapper}
			all.names[name] = true
		}
	}
	return all
}

// mayApply reports whether a package mentions anything that a rule is about.
func (r rules) mayApply(info *types.Info) bool {
	for _, object := range info.Uses {
		if pkg := object.Pkg(); pkg != nil && isLibrary(pkg.Path()) || isHTTP(object, "Client") || isHTTP(object, "DefaultClient") || isRegistration(object.Type()) {
			return true
		}
		if fn, ok := object.(*types.Func); ok && r.names[fn.Name()] {
			if _, ok := r.byFullName[fn.FullName()]; ok {
				return true
			}
		}
	}
	return false
}
