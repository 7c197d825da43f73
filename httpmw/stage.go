package httpmw

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/hlc/catchup"
	"github.com/hence/hence/internal/gating"
)

// An offered stage answers with lines of text: any number that say what is behind, and then
// one of the other two. The status cannot carry the outcome, since it leaves with the first line.
const (
	offeredKey = "Hlc-Stage" // marks such an answer, with the version of its format
	// waitKey is the same on all requests of one wait, so that each joins the pass that the
	// first began. A timeout at either end then costs no progress. Its value is that of a cookie.
	waitKey = "Hlc-Wait"

	lineBehind   = "behind: "
	lineFailed   = "failed: "
	lineCaughtUp = "caught up"
)

// OfferStage returns a handler through which other services wait for stages, with
// [RemoteStage]. It suits what only this service can see, such as its outbox, or the
// consumer of its view. Requests that wait together share one pass.
//
// It answers for as long as its caller waits, and says twice a second what is behind. That
// names your topics, so serve it only inside the fleet. Behind a balancer, each instance
// must offer the same stages. OfferStage panics if a stage is nil.
func OfferStage(stages ...catchup.Stage) http.Handler {
	gate := gating.New("httpmw.OfferStage", stages...)
	gate.Linger = time.Second // time for a caller that was cut off to ask again
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // until then, net/http does not notice a caller that leaves
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set(offeredKey, "1")
		w.Header().Set("Cache-Control", "no-store")
		outcome, caller := make(chan error, 1), gating.Caller{Writes: gating.Unknown()}
		if wait := r.Header.Get(waitKey); wait != "" {
			caller.Writes = gating.Cookies([]string{gating.ShortCookie + "=" + wait})
		}
		go func() { outcome <- gate.Wait(r.Context(), caller) }()
		for tick := time.Tick(500 * time.Millisecond); ; {
			select {
			case err := <-outcome:
				if err == nil {
					fmt.Fprintln(w, lineCaughtUp)
				} else if r.Context().Err() == nil { // else a server that shuts down would fail its callers
					fmt.Fprintln(w, lineFailed+oneLine(err.Error()))
				}
				return
			case <-tick:
				fmt.Fprintln(w, lineBehind+oneLine(gate.Behind()))
				_ = http.NewResponseController(w).Flush()
			}
		}
	})
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// RemoteStage returns a stage that waits for the one that [OfferStage] serves at address,
// to which it sends a POST. A nil client means http.DefaultClient.
//
// A service that is down or restarts only prolongs the wait, and so does a timeout at either
// end, or a 408, 429, 502, 503 or 504. Any other answer that is not from OfferStage is an error. RemoteStage panics
// if address is not an http or https URL.
func RemoteStage(client *http.Client, address string) catchup.Stage {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		panic("httpmw.RemoteStage: the address is not a whole URL; give one such as http://orders:8080/caught-up")
	}
	if client == nil {
		client = http.DefaultClient
	}
	return func(ctx context.Context) error {
		w := remoteWait{client: client, url: u, id: hlc.NewTimestamp(time.Now().UnixNano(), 0).String() + string(gating.AppendEnded(nil, 0))}
		defer w.hangUp()
		if err := catchup.Poll(ctx, w.check); err != nil {
			return fmt.Errorf("httpmw: %w", err)
		}
		return nil
	}
}

// A remoteWait is one call of a remote stage. It keeps to one request while it can.
type remoteWait struct {
	client *http.Client
	url    *url.URL
	id     string
	body   io.Closer // nil between requests
	lines  *bufio.Reader
}

func (w *remoteWait) check(ctx context.Context) (behind string, err error) {
	name := "the stage at " + w.url.Redacted()
	line, err := w.nextLine(ctx)
	switch {
	case errors.Is(err, errNotAStage):
		return "", fmt.Errorf("%s: %w", name, err)
	case err != nil && ctx.Err() != nil:
		return "", fmt.Errorf("%s has not answered: %w", name, ctx.Err())
	case err != nil:
		w.hangUp()
		return fmt.Sprintf("%s could not be asked: %v", name, err), nil
	case line == lineCaughtUp:
		_, _ = w.lines.Discard(1) // reaches the end, so that the connection is kept
		return "", nil
	case strings.HasPrefix(line, lineBehind):
		return name + " is " + line, nil
	case strings.HasPrefix(line, lineFailed):
		return "", errors.New(name + " " + line)
	default:
		return "", fmt.Errorf("%s: it answered %.40q: %w", name, line, errNotAStage)
	}
}

var errNotAStage = errors.New("check that httpmw.OfferStage serves a POST there, and that the client may call it")

func (w *remoteWait) nextLine(ctx context.Context) (string, error) {
	if w.body == nil {
		req, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url.String(), nil)
		if err != nil {
			return "", err
		}
		req.Header.Set(waitKey, w.id)
		resp, err := w.client.Do(req) //nolint:bodyclose // hangUp closes it
		if err != nil {
			return "", err
		}
		w.body, w.lines = resp.Body, bufio.NewReader(resp.Body)
		switch resp.StatusCode {
		case http.StatusRequestTimeout, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
			return "", errors.New(resp.Status)
		}
		if resp.StatusCode != http.StatusOK || resp.Header.Get(offeredKey) == "" {
			return "", fmt.Errorf("it answered %s, and not as a stage: %w", resp.Status, errNotAStage)
		}
	}
	line, err := w.lines.ReadString('\n')
	for err == nil && strings.HasPrefix(line, lineBehind) && w.lines.Buffered() > 0 { // a buffering handler sends all at once
		line, err = w.lines.ReadString('\n')
	}
	return strings.TrimSuffix(line, "\n"), err
}

func (w *remoteWait) hangUp() {
	if w.body != nil {
		w.body.Close()
		w.body = nil
	}
}
