package unstamped

import (
	"go/ast"
	"strings"

	"golang.org/x/tools/go/analysis"
)

// uncheckedLibraries move messages in ways that no rule describes. Routers such as chi are not
// among them: they serve through net/http, and take its middleware as it is.
var uncheckedLibraries = []struct {
	recipe string // the anchor of a heading in docs/recipes.md
	paths  string
}{
	{"gin", "github.com/gin-gonic/gin"},
	{"echo", "github.com/labstack/echo"},
	{"connect-go", "connectrpc.com/connect github.com/bufbuild/connect-go"},
	{"franz-go", "github.com/twmb/franz-go/pkg/kgo"},
	{"sarama", "github.com/IBM/sarama github.com/Shopify/sarama"},
	{"watermill", "github.com/ThreeDotsLabs/watermill"},
	{"river", "github.com/riverqueue/river"},
	{"any-other-library", `
		github.com/confluentinc/confluent-kafka-go github.com/lovoo/goka github.com/nats-io/stan.go github.com/nsqio/go-nsq
		github.com/rabbitmq/amqp091-go github.com/streadway/amqp github.com/Azure/go-amqp github.com/apache/pulsar-client-go
		github.com/eclipse/paho.mqtt.golang github.com/eclipse/paho.golang cloud.google.com/go/pubsub gocloud.dev/pubsub
		github.com/aws/aws-sdk-go-v2/service/sqs github.com/aws/aws-sdk-go-v2/service/sns github.com/aws/aws-sdk-go-v2/service/kinesis
		github.com/Azure/azure-sdk-for-go/sdk/messaging
		github.com/hibiken/asynq github.com/RichardKnop/machinery github.com/gocraft/work go.temporal.io/sdk cloud.google.com/go/cloudtasks
		github.com/valyala/fasthttp github.com/gofiber/fiber github.com/cloudwego/hertz github.com/twitchtv/twirp
		github.com/go-resty/resty resty.dev github.com/hashicorp/go-retryablehttp github.com/imroc/req
		github.com/gorilla/websocket github.com/coder/websocket nhooyr.io/websocket`},
}

// uncheckedLibrary returns the unchecked library that an import is part of, and its recipe.
func uncheckedLibrary(spec *ast.ImportSpec) (library, recipe string) {
	for _, l := range uncheckedLibraries {
		for path := range strings.FieldsSeq(l.paths) {
			if isWithin(spec.Path.Value[1:len(spec.Path.Value)-1], path) {
				return path, l.recipe
			}
		}
	}
	return "", ""
}

// reportUnchecked names each unchecked library at its first import, unless any import of it has the directive.
func reportUnchecked(pass *analysis.Pass) {
	var imports []*ast.ImportSpec
	for _, file := range checkedFiles(pass) {
		imports = append(imports, file.Imports...)
	}
	done := map[string]bool{"": true}
	for _, spec := range imports {
		if library, _ := uncheckedLibrary(spec); !done[library] {
			done[library] = isSilenced(pass, spec.Pos())
		}
	}
	for _, spec := range imports {
		if library, recipe := uncheckedLibrary(spec); !done[library] {
			done[library] = true
			pass.Reportf(spec.Pos(), "%s is not checked for time: follow hence's docs/recipes.md#%s, and then add //%s to this import", library, recipe, directive)
		}
	}
}
