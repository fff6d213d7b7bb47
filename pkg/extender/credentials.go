package extender

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"

	"k8s.io/apiserver/pkg/server/dynamiccertificates"
	"k8s.io/klog/v2"
)

// credentials reloads the certificate files at each handshake. The scheduler
// keeps its connections open, so that is rare, and no rotation can be missed.
type credentials struct {
	mu      sync.Mutex
	serving *dynamiccertificates.DynamicCertKeyPairContent
	// clientCA is nil if clients need no certificate.
	clientCA *dynamiccertificates.DynamicFileCAContent
}

// newCredentials returns nil if the options do not ask for TLS.
func newCredentials(options ServeOptions) (*credentials, error) {
	switch {
	case (options.CertFile == "") != (options.KeyFile == ""):
		return nil, errors.New("a TLS certificate and its private key must be given together")
	case options.CertFile == "" && options.ClientCAFile != "":
		return nil, errors.New("a client CA needs a TLS certificate and private key too")
	case options.CertFile == "":
		return nil, nil
	}
	serving, err := dynamiccertificates.NewDynamicServingContentFromFiles("extender", options.CertFile, options.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("loading %s and %s: %w", options.CertFile, options.KeyFile, err)
	}
	c := &credentials{serving: serving}
	if file := options.ClientCAFile; file != "" {
		if c.clientCA, err = dynamiccertificates.NewDynamicCAContentFromFile("extender", file); err != nil {
			return nil, fmt.Errorf("the client CA file %s cannot be read, or holds no PEM certificate: %w", file, err)
		}
	}
	return c, nil
}

func (c *credentials) tlsConfig(ctx context.Context) *tls.Config {
	return &tls.Config{
		MinVersion:         tls.VersionTLS12,
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return c.current(ctx) },
	}
}

func (c *credentials) current(ctx context.Context) (*tls.Config, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// A resumed session would skip the new certificates.
	config := &tls.Config{MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true}
	reloadErr := c.serving.RunOnce(ctx)
	if c.clientCA != nil {
		reloadErr = errors.Join(reloadErr, c.clientCA.RunOnce(ctx))
		verification, _ := c.clientCA.VerifyOptions() // It has been loaded at least once.
		config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, verification.Roots
	}
	if reloadErr != nil {
		// A rotation may be half written.
		klog.FromContext(ctx).Error(reloadErr, "Keeping the certificates that were loaded before")
	}
	pair, err := tls.X509KeyPair(c.serving.CurrentCertKeyContent())
	config.Certificates = []tls.Certificate{pair}
	return config, err
}

// close ends the goroutines that the reloaders start when they are made. Only Run does that.
func (c *credentials) close() {
	ended, end := context.WithCancel(context.Background())
	end()
	c.serving.Run(ended, 1)
	if c.clientCA != nil {
		c.clientCA.Run(ended, 1)
	}
}
