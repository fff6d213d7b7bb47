package extender

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/go-logr/logr"
	"k8s.io/klog/v2"
)

// ServeOptions say where and how an [Extender] is served.
type ServeOptions struct {
	// Address is a host and port.
	Address string
	// CertFile and KeyFile turn on TLS, and ClientCAFile makes it mutual. A new
	// connection gets what is in the files at that moment.
	CertFile, KeyFile, ClientCAFile string
}

// Server serves an [Extender] on one socket.
type Server struct {
	handler     http.Handler
	listener    net.Listener
	credentials *credentials // nil without TLS
}

const (
	headerTimeout   = 5 * time.Second
	readTimeout     = 30 * time.Second
	writeTimeout    = readTimeout + apiTimeout
	shutdownTimeout = 10 * time.Second
	// idleTimeout outlasts the scheduler's own 90 s, so that we do not close a
	// connection as it sends a call, which it would not retry.
	idleTimeout = 2 * time.Minute
)

// Listen opens the socket. It refuses to serve bind beyond loopback without
// client certificates, since any caller could then bind any pod to any node.
func (e *Extender) Listen(options ServeOptions) (*Server, error) {
	if options.Address == "" {
		return nil, errors.New("the extender needs an address to listen on")
	}
	address, err := net.ResolveTCPAddr("tcp", options.Address)
	if err != nil {
		return nil, fmt.Errorf("the extender's address %q: %w", options.Address, err)
	}
	if e.config.ServeBind && !address.IP.IsLoopback() && options.ClientCAFile == "" {
		return nil, fmt.Errorf("refusing to serve bind on %q without client certificates: "+
			"listen on loopback, give a client CA, or turn bind off", options.Address)
	}
	server := &Server{handler: e}
	if server.credentials, err = newCredentials(options); err != nil {
		return nil, err
	}
	if server.listener, err = net.ListenTCP("tcp", address); err != nil {
		return nil, fmt.Errorf("opening the extender's socket: %w", err)
	}
	return server, nil
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Serve answers calls until ctx ends, lets those in progress finish, and closes
// the socket.
func (s *Server) Serve(ctx context.Context) error {
	logger, lasting := klog.FromContext(ctx), context.WithoutCancel(ctx)
	server := &http.Server{
		Handler:           s.handler,
		BaseContext:       func(net.Listener) context.Context { return lasting },
		ErrorLog:          slog.NewLogLogger(logr.ToSlogHandler(logger), slog.LevelInfo),
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    16 << 10,
	}
	listener := s.listener
	if s.credentials != nil {
		defer s.credentials.close()
		listener = tls.NewListener(listener, s.credentials.tlsConfig(lasting))
	}
	var failure error
	stopped := make(chan struct{})
	go func() { failure = server.Serve(listener); close(stopped) }()
	select {
	case <-stopped:
		return fmt.Errorf("serving the extender: %w", failure)
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(lasting, shutdownTimeout)
	defer cancel()
	err := server.Shutdown(grace)
	<-stopped
	if err != nil {
		logger.Info("Cutting off extender calls that did not finish in time", "timeout", shutdownTimeout)
		return server.Close()
	}
	return nil
}
