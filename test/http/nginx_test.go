package http_test

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/hence/hence/hlc"
	"github.com/hence/hence/httpmw"
)

// nginx takes each client's address from the PROXY protocol, as it does behind a cloud's load
// balancer. So the test can pose as a stranger over a socket file.
const nginxConfig = `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
	access_log off;
	client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
	server {
		listen unix:%[1]s proxy_protocol;
		set_real_ip_from unix:;
		real_ip_header proxy_protocol;
		location /forwarded-for { proxy_pass %[2]s; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; }
		location /real-ip { proxy_pass %[2]s; proxy_set_header X-Real-IP $remote_addr; }
		location /forwarded { proxy_pass %[2]s; proxy_set_header Forwarded "for=$remote_addr"; }
		location /bare { proxy_pass %[2]s; }
	}
}`

func TestBehindNginx(t *testing.T) {
	inPath, _ := exec.LookPath("nginx")
	nginx, err := exec.LookPath(cmp.Or(inPath, "/usr/sbin/nginx"))
	if err != nil {
		t.Skip("needs nginx; on Debian, apt-get install nginx-light")
	}
	handlers := make(chan http.Handler, 1)
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (<-handlers).ServeHTTP(w, r) }))
	defer backend.Close()
	dir := t.TempDir()
	socket := filepath.Join(dir, "s")
	must(0, os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, nginxConfig, socket, backend.URL), 0o600))
	server := exec.CommandContext(t.Context(), nginx, "-p", dir, "-c", "nginx.conf", "-e", "stderr")
	server.Stderr = t.Output()
	must(0, server.Start())
	t.Cleanup(func() { _ = server.Wait() })

	believes := func(client, path string, ahead time.Duration) bool {
		dial := func(context.Context, string, string) (conn net.Conn, err error) {
			for range 1000 { // until nginx listens
				if conn, err = net.Dial("unix", socket); err == nil {
					_, err = fmt.Fprintf(conn, "PROXY TCP4 %s 127.0.0.1 4711 80\r\n", client)
					break
				}
				time.Sleep(20 * time.Millisecond)
			}
			return conn, err
		}
		stamp := newClock(ahead).Stamp()
		handlers <- httpmw.Middleware(newClock(0))(http.HandlerFunc(printCause))
		resp, cause := fetch(&http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}, "http://shop"+path,
			http.Header{"Hlc": {stamp}, "X-Forwarded-For": {"10.0.0.1"}})
		must(hlc.Parse(resp.Header.Get(hlc.Header)))
		return cause == stamp
	}
	const ours, stranger = "10.2.0.4", "203.0.113.7"
	for _, path := range []string{"/forwarded-for", "/real-ip", "/forwarded"} {
		if !believes(ours, path, time.Minute) || believes(stranger, path, time.Minute) || !believes(stranger, path, 400*time.Millisecond) {
			t.Errorf("%s does not tell a stranger from one of ours", path)
		}
	}
	if !believes(stranger, "/bare", time.Minute) {
		t.Error("the manual says that a proxy which adds no header makes a stranger look inside")
	}
}
