package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/hence/hence/hlc"
)

// A shape is a way to write six records, m1 to m6, which stand out of order.
// All shapes here and in testdata/shapes are model-written.
//
// In record, $M is the message, $H the stamp, $C the cause, $S the service and
// $T the wall time. $J is all of that as JSON and $L as logfmt. $Q is $J as a
// JSON string, $R is $L as one, and $D is $J as a cell of CSV.
type shape struct{ name, open, record, between, end string }

func lineShape(name, record string) shape { return shape{name, "", record, "\n", "\n"} }

func (s shape) String() string { return s.of(2, 4, 6, 1, 3, 5) }

// of writes the records with the given numbers.
func (s shape) of(numbers ...int) string {
	var records []string
	for _, n := range numbers {
		quote := func(s string) string { b, _ := json.Marshal(s); return string(b) }
		const (
			asJSON   = `{"time":"$T","level":"INFO","msg":"$M","service":"$S","trace_id":"t1","hlc":"$H","hlc_cause":"$C"}`
			asLogfmt = `time=$T level=INFO msg=$M service=$S trace_id=t1 hlc=$H hlc_cause=$C`
		)
		record := strings.NewReplacer("$J", asJSON, "$L", asLogfmt, "$Q", quote(asJSON), "$R", quote(asLogfmt),
			"$D", `"`+strings.ReplaceAll(asJSON, `"`, `""`)+`"`).Replace(s.record)
		records = append(records, strings.NewReplacer(
			"$M", fmt.Sprint("m", n), "$H", stamp(n, hlc.NodeID(1+n%2)), "$C", stamp(n-1, hlc.NodeID(2-n%2)), "$X", stamp(40-n, 9),
			"$S", []string{"billing", "api"}[n%2], "$T", fmt.Sprintf("2026-12-21T10:15:0%d.000Z", n%10)).Replace(record))
	}
	return s.open + strings.Join(records, s.between) + s.end
}

// $X is a stamp that is not the record's own. Sorting by it gives the reverse order.
func textShapes() []shape {
	return []shape{
		lineShape("logback", `2026-12-21 10:15:00.123 [http-nio-8080-exec-1] INFO  c.e.Billing - $M hlc=$H`),
		lineShape("logback with MDC", `10:15:00.123 [main] INFO [hlc=$H, trace_id=t1] c.e.Billing - $M is done`),
		lineShape("MDC and a quotation", `10:15:00.123 INFO [hlc=$H] $M got hlc=$X from a peer`),
		lineShape("log4j map", `2026-12-21 10:15:00,123 INFO {hlc=$H, user=7} $M`),
		lineShape("Spring Boot", `$T  INFO 7 --- [$S] [nio-8080-exec-1] hlc=$H c.e.Billing : $M`),
		lineShape("Java stack traces", "10:15:00.123 [main] ERROR c.e.B - $M hlc=$H\njava.lang.IllegalStateException: bad\n\tat c.e.B.run(B.java:9)"),
		lineShape("Ruby Logger", `I, [2026-12-21T10:15:00.123456 #812]  INFO -- $S: $M hlc=$H`),
		lineShape("Ruby hash", `I, [2026-12-21T10:15:00.123456 #812]  INFO -- : {:msg=>"$M", :hlc=>"$H"}`),
		lineShape("Ruby with JSON", `I, [2026-12-21T10:15:00.123456 #812]  INFO -- : $J`),
		lineShape("Rails tags", `[req-7] [hlc=$H] $M`),
		lineShape("Python dict", `INFO:root:{'event': '$M', 'hlc': '$H', 'headers': {'hlc': '$X'}}`),
		lineShape("Python with JSON", `INFO:root:{"msg": "$M got hlc=$X a=b", "hlc": "$H"}`),
		lineShape("structlog keys", `event='$M' hlc='$H' level='info'`),
		lineShape("loguru", `2026-12-21 10:15:00.123 | INFO     | app:main:9 - $M | {'hlc': '$H'}`),
		lineShape("winston", `info: $M {"hlc":"$H","service":"$S"}`),
		lineShape("Node console", `$M { hlc: '$H', order: 7 }`),
		lineShape("pino-pretty", "[10:15:00.123] INFO (812): $M\n    service: \"$S\"\n    hlc: \"$H\""),
		lineShape("Monolog", `[$T] $S.INFO: $M {"hlc":"$H"} []`),
		lineShape("Serilog", `[10:15:00 INF] $M {"hlc": "$H"}`),
		lineShape("Rust tracing", `$T  INFO request{id=7 hlc=$H}: billing::pay: $M`),
		lineShape("Elixir", `10:15:00.123 request_id=F1 hlc=$H [info] $M`),
		lineShape("nginx", `10.0.0.1 - - [21/Dec/2026:10:15:00 +0000] "GET /$M?hlc=$X HTTP/1.1" 200 5 "-" "curl/8" hlc="$H" rt=0.1`),
		lineShape("LTSV", "time:$T\tmsg:$M\thlc:$H\tstatus:200"),
		lineShape("pipes", `$T|INFO|$S|hlc=$H|$M`),
		lineShape("RFC 5424", `<14>1 $T host $S 812 - - $J`),
		lineShape("RFC 5424 data", `<14>1 $T host $S 812 - [meta@32473 hlc="$H" n="1"] $M`),
		lineShape("journalctl of text", `Dec 21 10:15:00 host $S[812]: $M hlc=$H`),
		lineShape("Heroku", `$T app[web.1]: $L`),
		lineShape("Lambda", "$T\t8f5a-11\tINFO\t$J"),
		lineShape("Fluentd file", "$T\tapp.$S\t$J"),
		lineShape("Fluent Bit file", `app.$S: [1797848100.123, $J]`),
		lineShape("Fluent Bit stdout", `[0] app: [[1797848100.1, {}], {"log"=>"$J"}]`),
		lineShape("stern in colour", "\x1b[32m$S-7d9f\x1b[0m \x1b[35mapp\x1b[0m $J"),
		lineShape("stern of a console", `$S-7d9f app 2026/12/21 10:15:00 INFO $M hlc=$H`),
		lineShape("stern with quotations", `$S-7d9f app {"msg":"$M got hlc=$X a=b","headers":{"hlc":"$X"},"hlc":"$H"}`),
		lineShape("stern, hlc first", `$S-7d9f app hlc=$H msg="$M got hlc=$X"`),
		lineShape("grep -n", `logs/$S.log:17:$L`),
		lineShape("cat -n", "     7\t$J"),
		lineShape("journalctl -o export", "PRIORITY=6\nMESSAGE=$J"),
		lineShape("server-sent events", "data: $J\n"),
		lineShape("Python bytes", `b'$J'`),
		lineShape("Kafka's console", "CreateTime:1797848100000\thlc:$X\tkey\t$J"),
		lineShape("Swarm", `shop_$S.1.x7@node1    | $J`),
		lineShape("a prefix of fields", `host=a unit=$S $J`),
		lineShape("labels in JSON", `{"app":"$S"} $J`),
		lineShape("text after JSON", `$T $J (stdout)`),
		lineShape("logfmt around JSON", `ts=$T stream=stdout log=$Q`),
		lineShape("slog group", `time=$T level=INFO msg=$M req.hlc=$H req.headers.hlc=$X`),
		lineShape("Compose of pretty JSON", "$S-1  | {\n$S-1  |   \"msg\": \"$M\",\n$S-1  |   \"hlc\": \"$H\"\n$S-1  | }"),
		lineShape("zap console of many lines", "$T\tINFO\t$M failed:\ntimeout\t{\"hlc\": \"$H\"}"),
		lineShape("slog's default after a line end", "2026/12/21 10:15:00 INFO $M\n service=$S hlc=$H"),
		lineShape("a caller at the end", `2026/12/21 10:15:00 $M hlc=$H (main.go:9)`),

		// As hlclog.NewWriter leaves them.
		lineShape("log without flags", "$M is done hlc=$H\nsecond line"),
		lineShape("log with a prefix", "$S: 2026/12/21 10:15:00 main.go:9: $M said \"hi hlc=$H\nthere\""),
		lineShape("log with the time only", `10:15:00 $M got hlc=$X hlc=$H`),
		lineShape("log of a panic", "2026/12/21 10:15:00 panic: $M hlc=$H\ngoroutine 1 [running]:"),
		lineShape("log of JSON", `2026/12/21 10:15:00 $M body {"msg":"x","hlc":"$X"} hlc=$H`),
		lineShape("log of a record", `2026/12/21 10:15:00 $M forwards {"level":"info","msg":"x","hlc":"$X"} hlc=$H`),
		lineShape("log of pretty JSON", "2026/12/21 10:15:00 $M { hlc=$H\n  \"a\": 1\n}"),
		lineShape("zap console", "$T\tinfo\tmain.go:9\t$M\t{\"order\": 7} hlc=$H\nmain.main\n\tapp/main.go:9"),
		lineShape("zap console with a header", "1.7978481e+09\tinfo\t$M\t{\"headers\": {\"hlc\": \"$X\"}} hlc=$H"),
		lineShape("logrus", `time="$T" level=info msg="$M\nmore" hlc=$H`),

		{"glued console", "", `2026/12/21 10:15:00 INFO $M hlc=$H n=1`, "", ""},
		{"glued logfmt", "", `$L`, "", ""},
		{"logfmt after CR", "banner\n", `$L`, "\r", ""},
		{"glued behind a prefix", "api-1  | ", `$J`, "", ""},
		lineShape("JSON after cut logfmt", `time=$T msg="cut by a cr$J`),
		lineShape("logfmt after cut logfmt", `time=$T msg="cut by a cr$L`),
		lineShape("a cut at a colon, then lines", "{\"time\":\"$T\",\"hlc\":\"$H\",\"msg\":\"$M\",\"n\":\n"),
		lineShape("JSON after a cut at a colon", `{"time":"$T","n":$J`),
	}
}

func jsonShapes() []shape {
	const attributes = `"attributes":[{"key":"http.request.header.hlc","value":{"stringValue":"$X"}},{"key":"hlc","value":{"stringValue":"$H"}}]`
	return []shape{
		{"array", "[", "$J", ",", "]"},
		{"array, an element a line", "[\n", "  $J", ",\n", "\n]\n"},
		{"array of strings", "[", "$R", ",", "]"},
		{"concatenated", "", "$J", "", ""},
		{"spaced", "", "$J", " ", ""},
		lineShape("RFC 7464", "\x1e$J"),
		lineShape("an array a line", "[$J]"),
		lineShape("a string a line", "$Q"),
		{"array behind a prefix", "otel-1  | [", "$J", ",", "]"},
		{"envelope behind a prefix", `collector-7d9f app {"logs":[`, "$J", ",", "]}"},
		{"array in a string", `{"Body":"[`, `{\"msg\":\"$M\",\"hlc\":\"$H\"}`, ",", `]"}`},
		lineShape("Fluentd forward", `["app",1797848100,$J]`),
		{"Loki", `{"status":"success","data":{"resultType":"streams","result":[{"stream":{"app":"shop"},"values":[`, `["1797848100000000000",$Q]`, ",", `]}],"stats":{}}}`},
		{"Loki push", `{"streams":[`, `{"stream":{"app":"$S"},"values":[["1797848100000000000","$M",{"hlc":"$H"}]]}`, ",", `]}`},
		{"Loki of text", `{"streams":[{"stream":{},"values":[`, `["1797848100000000000","INFO:root:$M hlc=$H"]`, ",", `]}]}`},
		lineShape("Splunk export", `{"preview":false,"result":{"_raw":$Q,"_time":"$T","hlc":"$H"}}`),
		lineShape("Splunk collector", `{"time":1797848100,"host":"h","event":$J}`),
		{"Splunk rows", `{"fields":["_time","hlc","_raw"],"rows":[`, `["$T","$H","$M"]`, ",", "]}"},
		{"Azure tables", `{"tables":[{"name":"PrimaryResult","columns":[{"name":"TimeGenerated","type":"datetime"},{"name":"hlc_cause"},{"name":"hlc"},{"name":"Message"}],"rows":[`, `["$T","$C","$H","$M"]`, ",", "]}]}"},
		{"Azure containers", "[", `{"TimeGenerated":"$T","LogLevel":"info","LogMessage":$Q}`, ",", "]"},
		lineShape("Application Insights", `{"timestamp":"$T","message":"$M","severityLevel":1,"customDimensions":"{\"hlc\":\"$H\"}"}`),
		{"CloudWatch Insights", `{"results":[`, `[{"field":"@timestamp","value":"$T"},{"field":"@message","value":$Q}]`, ",", `],"status":"Complete"}`},
		{"CloudWatch of text", `{"events":[`, `{"timestamp":1797848100000,"message":"$M hlc=$H\n"}`, ",", "]}"},
		{"an API with a message", `{"message":"ok","timestamp":1797848100,"data":[`, "$J", ",", "]}"},
		{"Grafana frames", `{"frames":[{"data":{"values":[[1,2,3,4,5,6],[`, "$Q", ",", "]]}}]}"},
		{"Firehose", "", `{"messageType":"DATA_MESSAGE","logEvents":[{"id":"1","message":$Q}]}`, "", ""},
		{"Datadog", `{"data":[`, `{"id":"A","attributes":{"service":"$S","message":"$M","status":"info","tags":["env:prod"],"attributes":{"hlc":"$H"}}}`, ",", `],"meta":{}}`},
		lineShape("gcloud of text", `{"severity":"INFO","textPayload":$R}`),
		{"Kibana", `{"hits":{"hits":[`, `{"_id":"1","fields":{"message":["$M"],"hlc":["$H"]},"sort":["$H"]}`, ",", "]}}"},
		lineShape("Elasticsearch bulk", "{\"index\":{}}\n$J"),
		lineShape("Filebeat", `{"@timestamp":"$T","log":{"offset":1},"message":$Q,"stream":"stdout"}`),
		lineShape("Vector", `{"host":"h","message":$R,"source_type":"file","timestamp":"$T"}`),
		lineShape("Fluent Bit", `{"date":1797848100.1,"log":$R,"stream":"stdout","kubernetes":{"pod_name":"$S"}}`),
		lineShape("Fluent Bit of text", `{"log":"INFO:root:$M hlc=$H","stream":"stdout"}`+"\n"+`{"log":"Traceback:","stream":"stdout"}`),
		lineShape("Docker in CloudWatch", `{"message":"{\"log\":\"{\\\"msg\\\":\\\"$M\\\",\\\"hlc\\\":\\\"$H\\\"}\\n\",\"stream\":\"stdout\"}"}`),
		lineShape("CRI of Python", `$T stdout F INFO:root:$M hlc=$H`),
		lineShape("GELF", `{"version":"1.1","short_message":"$M","level":6,"_hlc":"$H"}`),
		lineShape("journald fields", `{"MESSAGE":"$M","HLC":"$H","PRIORITY":"6"}`),
		lineShape("Log4j", `{"timeMillis":1797848100000,"level":"INFO","message":"$M","contextMap":{"hlc":"$H"}}`),
		lineShape("Rust tracing", `{"timestamp":"$T","level":"INFO","fields":{"message":"$M","hlc":"$H"}}`),
		lineShape("a namespace beside headers", `{"level":"info","msg":"$M got hlc=$X","req":{"headers":{"hlc":"$X"},"hlc":"$H"}}`),
		lineShape("kcat", `{"topic":"logs","headers":["hlc","$X"],"payload":$Q}`),
		{"Zipkin", "[[", `{"traceId":"t1","name":"$M","timestamp":1797848100000000,"localEndpoint":{"serviceName":"$S"},"tags":{"hlc":"$H"}}`, ",", "]]"},
		{"Tempo", `{"batches":[`, `{"resource":{},"scopeSpans":[{"spans":[{"name":"$M",` + attributes + `,"events":[{"name":"e","attributes":[{"key":"hlc","value":{"stringValue":"$X"}}]}]}]}]}`, ",", "]}"},
		lineShape("OTLP files", `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":{"stringValue":"$M got hlc=$X"},`+attributes+`}]}]}]}`),
		{"OTLP of lines", `{"resourceLogs":[{"scopeLogs":[{"logRecords":[`, `{"body":{"stringValue":$Q}}`, ",", "]}]}]}"},
		{"OTLP of maps", `{"resourceLogs":[{"scopeLogs":[{"logRecords":[`, `{"body":{"kvlistValue":{"values":[{"key":"msg","value":{"stringValue":"$M"}},{"key":"hlc","value":{"stringValue":"$H"}}]}}}`, ",", "]}]}]}"},
		lineShape("Go's stdout exporter", `{"Name":"$M","Attributes":[{"Key":"hlc","Value":{"Type":"STRING","Value":"$H"}}],"Links":[{"Attributes":[{"hlc":"$X"}]}]}`),
	}
}

func tableShapes() []shape {
	return []shape{
		{"semicolons", "\ufeffTime;Message;hlc;hlc_cause\r\n", "$T;$M, paid;$H;$C", "\r\n", "\r\n"},
		{"sep=", "sep=;\nTime;Content\n", "$T;$D", "\n", "\n"},
		{"a title", "Export of 21 December,,\n,,\ntime,msg,@hlc\n", "$T,$M,'$H", "\n", "\n,,\n"},
		{"tabs", "time\tline\n", "$T\t$J", "\n", "\n"},
		{"one column", "_raw\n", "$D", "\n", "\n"},
		{"cells of many lines", "hlc,message\n", "$H,\"$M got hlc=$X\nline 2\"", "\n", ""},
		{"dotted names", "timestamp,jsonPayload.headers.hlc,jsonPayload.msg,jsonPayload.hlc\n", "$T,$X,$M,$H", "\n", "\n"},
		{"logfmt in a cell", "Time,Line,tsNs\n", "$T,$L,1", "\n", "\n"},
		{"the line first", "message,host\n", "$L,h1", "\n", "\n"},
		{"pandas", ",time,msg,hlc\n", "0,$T,$M,$H", "\n", "\n"},
		{"a header for each part", "", "time,msg,hlc\n$T,$M,$H", "\n", "\n"},
	}
}

// checked reports whether check read so many records, and found nothing wrong, unless that they have no cause.
func (r result) checked(records int) bool {
	missed := regexp.MustCompile(`stamp|missed|missing`).MatchString(r.stderr)
	return strings.Contains(r.stdout, fmt.Sprint("Checked ", records, " records")) && (r.code == 0 && strings.Contains(r.stdout, "all in order") || !missed && strings.Contains(r.stdout, "no cause to compare"))
}

// wantSix checks that sort and check read m1 to m6, and that they read sort's output too.
func wantSix(t *testing.T, stdin string, files ...string) (sorted string) {
	t.Helper()
	r := hence(stdin, append([]string{"sort"}, files...)...)
	order := slices.Compact(regexp.MustCompile(`\bm[1-6]\b`).FindAllString(r.stdout, -1))
	if strings.Join(order, "") != "m1m2m3m4m5m6" || r.code != 0 {
		t.Fatalf("sort: exit %d\n%s%s", r.code, r.stdout, r.stderr)
	}
	for _, c := range []result{hence(stdin, append([]string{"check"}, files...)...), hence(r.stdout, "check")} {
		if !c.checked(6) {
			t.Fatalf("check: exit %d\n%s%s\nsorted:\n%s", c.code, c.stdout, c.stderr, r.stdout)
		}
	}
	return r.stdout
}

func TestSavedShapes(t *testing.T) {
	entries, err := os.ReadDir("testdata/shapes")
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) { wantSix(t, "", filepath.Join("testdata/shapes", entry.Name())) })
	}
}

func TestTextShapes(t *testing.T) {
	for _, s := range textShapes() {
		t.Run(s.name, func(t *testing.T) {
			squeeze := func(s string) []byte {
				return slices.Sorted(slices.Values([]byte(strings.NewReplacer("\n", "", "\r", "").Replace(s))))
			}
			if sorted := wantSix(t, s.String()); !slices.Equal(squeeze(sorted), squeeze(s.String())) {
				t.Errorf("the text has changed:\n%s", sorted)
			}
		})
	}
}

func TestJSONShapes(t *testing.T) {
	for _, s := range jsonShapes() {
		t.Run(s.name, func(t *testing.T) {
			wantSix(t, s.String())
			var pretty strings.Builder
			for values := json.NewDecoder(strings.NewReader(s.String())); values.More(); {
				var v json.RawMessage
				if values.Decode(&v) != nil {
					return // it is not all JSON
				}
				text, _ := json.MarshalIndent(v, "", "  ")
				pretty.WriteString(string(text) + "\r\n")
			}
			sorted := wantSix(t, pretty.String())
			if lines := regexp.MustCompile(`(?m)^.*\bm[1-6]\b.*$`).FindAllString(sorted, -1); len(lines) != 6 || !strings.Contains(lines[0], stamp(1, 2)) {
				t.Errorf("not one record a line:\n%s", sorted)
			}
		})
	}
}

func TestTableShapes(t *testing.T) {
	for _, s := range tableShapes() {
		t.Run(s.name, func(t *testing.T) { wantSix(t, s.String()) })
	}
}
