package sandbox

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"k8s.io/client-go/rest"
)

const requestTimeout = 10 * time.Second

// get fetches from one of the sandbox's processes, as the administrator.
func (s *Sandbox) get(ctx context.Context, address string) ([]byte, error) {
	config := rest.CopyConfig(s.Config)
	if s.Real != nil {
		config.Dial = s.Real.Network.Router.DialContext
	}
	client, err := rest.HTTPClientFor(config)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Close = s.Real != nil // With its own dialer, each client has its own connections.
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("GET %s: %s: %s", address, response.Status, body)
	}
	return body, err
}

func (s *Sandbox) httpProbe(address string) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := s.get(ctx, address)
		return err
	}
}

// Metrics are the samples of one scrape. A histogram appears as NAME_count, NAME_sum and NAME_bucket.
type Metrics model.Vector

// Scrape reads a container's MetricsURL, or the API server's at Config.Host + "/metrics".
func (s *Sandbox) Scrape(ctx context.Context, address string) (Metrics, error) {
	body, err := s.get(ctx, address)
	if err != nil {
		return nil, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	var metrics Metrics
	for _, family := range families {
		samples, err := expfmt.ExtractSamples(&expfmt.DecodeOptions{}, family)
		if err != nil {
			return nil, err
		}
		metrics = append(metrics, samples...)
	}
	return metrics, nil
}

// Sum adds up the samples of a name that have all the given labels, each written "key=value".
func (m Metrics) Sum(name string, labels ...string) float64 {
	sum := 0.0
	for _, sample := range m {
		matches := string(sample.Metric[model.MetricNameLabel]) == name
		for _, label := range labels {
			key, value, _ := strings.Cut(label, "=")
			matches = matches && string(sample.Metric[model.LabelName(key)]) == value
		}
		if matches {
			sum += float64(sample.Value)
		}
	}
	return sum
}

// apiServerFor returns the URL at which a container finds the API server.
func (s *Sandbox) apiServerFor(replica int, container string) (string, error) {
	if s.options.Intercept == nil {
		return s.Config.Host, nil
	}
	target, err := url.Parse(s.Config.Host)
	if err != nil {
		return "", err
	}
	// The container's own token passes through, so RBAC still applies.
	transport, err := rest.TransportFor(rest.AnonymousClientConfig(s.Config))
	if err != nil {
		return "", err
	}
	certificate, err := tls.X509KeyPair(s.serving.Cert, s.serving.Key)
	if err != nil {
		return "", err
	}
	quiet := log.New(io.Discard, "", 0) // Broken connections are what this proxy is for.
	server := httptest.NewUnstartedServer(s.options.Intercept(replica, container, &httputil.ReverseProxy{
		Rewrite:   func(request *httputil.ProxyRequest) { request.SetURL(target) },
		Transport: transport, FlushInterval: -1, ErrorLog: quiet,
	}))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	server.EnableHTTP2, server.Config.ErrorLog = true, quiet
	server.StartTLS()
	s.onStop(func() { _ = server.Config.Close() })
	return server.URL, nil
}
