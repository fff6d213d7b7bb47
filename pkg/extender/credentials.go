package extender

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/go-logr/logr"
)

// credentials reads the certificate files at each handshake. The scheduler
// keeps its connections open, so that is rare, and no rotation can be missed.
type credentials struct {
	options ServeOptions

	mu       sync.Mutex
	contents pemFiles
	config   *tls.Config
}

type pemFiles struct{ cert, key, clientCA string }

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
	c := &credentials{options: options}
	if err := c.reload(); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *credentials) tlsConfig(logger logr.Logger) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12,
		GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
			c.mu.Lock()
			defer c.mu.Unlock()
			if err := c.reload(); err != nil {
				// A rotation may be half written.
				logger.Error(err, "Keeping the certificates that were loaded before")
			}
			return c.config, nil
		},
	}
}

func (c *credentials) reload() error {
	contents, err := c.read()
	if err != nil || c.config != nil && contents == c.contents {
		return err
	}
	pair, err := tls.X509KeyPair([]byte(contents.cert), []byte(contents.key))
	if err != nil {
		return fmt.Errorf("loading %s and %s: %w", c.options.CertFile, c.options.KeyFile, err)
	}
	config := &tls.Config{
		MinVersion:   tls.VersionTLS12,
		Certificates: []tls.Certificate{pair},
		// A resumed session would skip the new certificates.
		SessionTicketsDisabled: true,
	}
	if c.options.ClientCAFile != "" {
		config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
		if !config.ClientCAs.AppendCertsFromPEM([]byte(contents.clientCA)) {
			return fmt.Errorf("the client CA file %s holds no PEM certificate", c.options.ClientCAFile)
		}
	}
	c.contents, c.config = contents, config
	return nil
}

func (c *credentials) read() (pemFiles, error) {
	var failures error
	read := func(path string) string {
		if path == "" {
			return ""
		}
		data, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
		failures = errors.Join(failures, err)
		return string(data)
	}
	contents := pemFiles{cert: read(c.options.CertFile), key: read(c.options.KeyFile), clientCA: read(c.options.ClientCAFile)}
	if failures != nil {
		return contents, fmt.Errorf("reading the extender's certificates: %w", failures)
	}
	return contents, nil
}
