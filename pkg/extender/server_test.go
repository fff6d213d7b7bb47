package extender

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/util/wait"
)

const anyLoopbackPort = "127.0.0.1:0"

// An identity is a self-signed certificate, and so its own CA.
type identity struct{ cert, key []byte }

func newIdentity(t *testing.T) identity {
	key, keyErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	cert, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, privateErr := x509.MarshalPKCS8PrivateKey(key)
	if err := errors.Join(keyErr, certErr, privateErr); err != nil {
		t.Fatal(err)
	}
	return identity{
		cert: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}),
		key:  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}),
	}
}

func install(t *testing.T, dir string, server, client identity) ServeOptions {
	o := ServeOptions{anyLoopbackPort, filepath.Join(dir, "tls.crt"), filepath.Join(dir, "tls.key"), filepath.Join(dir, "ca.crt")}
	if err := errors.Join(os.WriteFile(o.CertFile, server.cert, 0o600), os.WriteFile(o.KeyFile, server.key, 0o600),
		os.WriteFile(o.ClientCAFile, client.cert, 0o600)); err != nil {
		t.Fatal(err)
	}
	return o
}

// serve returns the server's address. The server stops with ctx, and the test waits for that.
func serve(ctx context.Context, f *fixture, options ServeOptions) string {
	server, err := f.Listen(options)
	if err != nil {
		f.tb.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- server.Serve(ctx) }()
	f.tb.Cleanup(func() {
		if err := <-stopped; err != nil {
			f.tb.Error(err)
		}
	})
	return server.Addr().String()
}

func tryFilter(t *testing.T, url string, config *tls.Config) error {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url+"/filter", bytes.NewReader(encode(t, byName(newPod("p", 1), "open"))))
	if err != nil {
		return err
	}
	response, err := (&http.Transport{TLSClientConfig: config, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("status %d", response.StatusCode)
	}
	return nil
}

func TestListenRefusesUnsafeOrBrokenOptions(t *testing.T) {
	id := newIdentity(t)
	files := install(t, t.TempDir(), id, id)
	for _, tc := range []struct {
		options ServeOptions
		want    string
	}{
		{ServeOptions{}, "needs an address"},
		{ServeOptions{Address: "127.0.0.1"}, "missing port"},
		{ServeOptions{Address: ":0"}, "without client certificates"},
		{ServeOptions{Address: "0.0.0.0:0"}, "without client certificates"},
		{ServeOptions{"[::]:0", files.CertFile, files.KeyFile, ""}, "without client certificates"},
		{ServeOptions{":0", "", "", files.ClientCAFile}, "needs a TLS certificate"},
		{ServeOptions{anyLoopbackPort, files.CertFile, "", ""}, "must be given together"},
		{ServeOptions{anyLoopbackPort, files.CertFile + ".missing", files.KeyFile, ""}, "tls.crt.missing"},
		{ServeOptions{anyLoopbackPort, files.KeyFile, files.CertFile, ""}, "switched"},
		{ServeOptions{anyLoopbackPort, files.CertFile, files.KeyFile, files.KeyFile}, "holds no PEM certificate"},
	} {
		if _, err := newFixture(t, Config{ServeBind: true}).Listen(tc.options); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%+v: got %v, want an error with %q", tc.options, err, tc.want)
		}
	}
}

func TestMutualTLSFollowsRotation(t *testing.T) {
	dir, server, client, nextServer, nextClient := t.TempDir(), newIdentity(t), newIdentity(t), newIdentity(t), newIdentity(t)
	url := "https://" + serve(t.Context(), newFixture(t, Config{ServeBind: true}), install(t, dir, server, client))
	expect := func(what string, trusted, presented identity, works bool) {
		t.Helper()
		config := &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: x509.NewCertPool()}
		config.RootCAs.AppendCertsFromPEM(trusted.cert)
		if pair, err := tls.X509KeyPair(presented.cert, presented.key); err == nil {
			config.Certificates = []tls.Certificate{pair}
		}
		if err := tryFilter(t, url, config); (err == nil) != works {
			t.Errorf("%s: got %v, want success: %v", what, err, works)
		}
	}
	expect("the known client", server, client, true)
	expect("no client certificate", server, identity{}, false)
	expect("an unknown client", server, nextClient, false)

	install(t, dir, identity{cert: nextServer.cert, key: server.key}, client)
	expect("halfway through a rotation", server, client, true)

	install(t, dir, nextServer, nextClient)
	expect("the new pair", nextServer, nextClient, true)
	expect("the old client", nextServer, client, false)
}

func TestShutdownLetsACallFinish(t *testing.T) {
	entered, proceed, answered := make(chan struct{}), make(chan struct{}), make(chan error)
	f := newFixture(t, Config{Synced: func() bool { close(entered); <-proceed; return true }})
	ctx, stop := context.WithCancel(t.Context())
	address := serve(ctx, f, ServeOptions{Address: anyLoopbackPort})
	go func() { answered <- tryFilter(t, "http://"+address, nil) }()
	<-entered
	stop()
	if err := wait.PollUntilContextTimeout(t.Context(), time.Millisecond, wait.ForeverTestTimeout, true, func(ctx context.Context) (bool, error) {
		connection, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err != nil {
			return true, nil //nolint:nilerr // A closed socket is what is awaited.
		}
		return false, connection.Close()
	}); err != nil {
		t.Errorf("the socket stays open: %v", err)
	}
	close(proceed)
	if err := <-answered; err != nil {
		t.Error(err)
	}
}
