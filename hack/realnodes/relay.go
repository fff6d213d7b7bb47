package realnodes

import (
	"io"
	"net"
)

// Relay joins each connection that the listener accepts to one that dial makes. It returns when the
// listener is closed. If dial fails, the client's connection is closed.
func Relay(listener net.Listener, dial func() (net.Conn, error)) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer func() { _ = client.Close() }()
			server, err := dial()
			if err != nil {
				return
			}
			go func() {
				_, _ = io.Copy(server, client)
				_ = server.Close()
			}()
			_, _ = io.Copy(client, server)
		}()
	}
}
