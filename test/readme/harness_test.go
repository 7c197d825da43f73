package readme_test

import (
	"errors"
	"os"
	"regexp"
	"testing"

	"github.com/hence/hence/examples/embedded/natsd"
	"github.com/hence/hence/examples/embedded/postgresd"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func servers(t *testing.T) (*postgresd.Cluster, *natsd.Server) {
	t.Parallel()
	cluster, err := postgresd.Start()
	if errors.Is(err, postgresd.ErrNotInstalled) {
		t.Skip(err)
	}
	must(0, err)
	t.Cleanup(func() { cluster.Close() })
	broker := must(natsd.Start())
	t.Cleanup(func() { broker.Close() })
	return cluster, broker
}

// blocks returns the code blocks of one language on a page.
func blocks(page, language string) (texts []string) {
	for _, block := range regexp.MustCompile("(?s)```"+language+"\r?\n(.*?)```").FindAllSubmatch(must(os.ReadFile("../../"+page)), -1) {
		texts = append(texts, string(block[1]))
	}
	return texts
}
