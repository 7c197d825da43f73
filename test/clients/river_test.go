package clients_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"
	"github.com/tidwall/gjson"
	"github.com/tidwall/sjson"

	"github.com/hence/hence/examples/embedded/postgresd"
	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/hlctest"
)

type mail struct{}

func (mail) Kind() string { return "mail" }

func withRiver(clock *hlc.Clock, config *river.Config) *river.Config {
	config.Hooks = append(config.Hooks, river.HookInsertBeginFunc(func(_ context.Context, job *rivertype.JobInsertParams) (err error) {
		job.Metadata, err = sjson.SetBytes(job.Metadata, "hlc", clock.Stamp())
		return err
	}))
	config.Middleware = append(config.Middleware, river.WorkerMiddlewareFunc(func(ctx context.Context, job *rivertype.JobRow, work func(context.Context) error) error {
		return work(hlc.NewContext(ctx, clock.Receive(gjson.GetBytes(job.Metadata, "hlc").Str)))
	}))
	return config
}

func TestARiverJobRunsAfterItsCause(t *testing.T) {
	t.Parallel()
	cluster, err := postgresd.Start()
	if errors.Is(err, postgresd.ErrNotInstalled) {
		t.Skip(err)
	}
	check(err)
	defer cluster.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	pool := must(pgxpool.New(ctx, cluster.Primary))
	defer pool.Close()
	driver, quiet := riverpgxv5.New(pool), slog.New(slog.DiscardHandler)
	must(must(rivermigrate.New(driver, &rivermigrate.Config{Logger: quiet})).Migrate(ctx, rivermigrate.DirectionUp, nil))

	sender, slow := hlc.New(), hlc.New(hlc.WithSource(hlctest.NewOffset(-time.Minute)), hlc.WithLogger(quiet))
	cause := sender.Now()
	must(must(river.NewClient(driver, withRiver(sender, &river.Config{Logger: quiet}))).Insert(ctx, mail{}, nil))

	workers, worked := river.NewWorkers(), make(chan hlc.Receipt, 1)
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, _ *river.Job[mail]) error {
		receipt, _ := hlc.FromContext(ctx)
		worked <- receipt
		return nil
	}))
	client := must(river.NewClient(driver, withRiver(slow, &river.Config{
		Logger: quiet, Workers: workers, Queues: map[string]river.QueueConfig{river.QueueDefault: {MaxWorkers: 1}},
	})))
	check(client.Start(ctx))
	if receipt := first(ctx, worked); !receipt.Remote.After(cause) || !slow.Now().After(cause) {
		t.Errorf("the job has %+v, and was caused at %v", receipt, cause)
	}
	check(client.Stop(ctx))
}
