package sandbox

import (
	"errors"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
)

const (
	loopback = "127.0.0.1"
	// Linux and macOS give outgoing connections higher ports than these.
	firstPort, lastPort = 12000, 32000
)

// portPool hands out TCP ports that stay ours even while their server is down.
// It claims a port by listening on the UDP port of the same number, which other sandboxes try first.
type portPool struct {
	mu     sync.Mutex
	byName map[string]string
	claims []net.PacketConn
}

// port returns the same port for each call with a name.
func (p *portPool) port(name string) (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if port, ok := p.byName[name]; ok {
		return port, nil
	}
	if p.byName == nil {
		p.byName = map[string]string{}
	}
	for range 100 {
		port := strconv.Itoa(firstPort + rand.IntN(lastPort-firstPort))
		if p.claim(port) {
			p.byName[name] = port
			return port, nil
		}
	}
	return "", errors.New("found no free port on " + loopback)
}

func (p *portPool) claim(port string) bool {
	claim, err := net.ListenPacket("udp", onLoopback(port))
	if err != nil {
		return false
	}
	p.claims = append(p.claims, claim)
	listener, err := net.Listen("tcp", onLoopback(port))
	return err == nil && listener.Close() == nil
}

func (p *portPool) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, claim := range p.claims {
		_ = claim.Close()
	}
}

func onLoopback(port string) string { return net.JoinHostPort(loopback, port) }
