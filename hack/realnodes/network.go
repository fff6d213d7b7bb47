package realnodes

import (
	"fmt"
	"os"
)

// These addresses exist only inside the cluster's namespaces.
const (
	ServiceRange = "10.96.0.0/16"
	// APIServerIP is the address of the Service "kubernetes".
	APIServerIP = "10.96.0.1"
	// DNSIP is where CoreDNS must listen.
	DNSIP = "10.96.0.10"

	routerIP = "10.200.0.1"
	podRange = "10.244.0.0/16"
)

// Network connects the nodes by a bridge. It has no link to the host's network and no default route.
type Network struct {
	// Router has the bridge and every Service's address. The control plane runs in it.
	Router *Namespace

	links []*Link
}

// Link is one node's connection to the network.
type Link struct {
	// Namespace is the node's.
	Namespace *Namespace

	router *Namespace
	number int
}

// NewNetwork makes a network without nodes.
func NewNetwork() (*Network, error) {
	router, err := newNamespace()
	if err != nil {
		return nil, err
	}
	n := &Network{Router: router}
	_, err = router.IP(
		"link set lo up",
		// A bridge with no address of its own takes one from a port, and changes it when that port leaves.
		"link add name nodes address 02:00:00:00:00:01 up type bridge",
		"address add "+routerIP+"/24 dev nodes",
		"route add local "+ServiceRange+" dev lo",
	)
	if err == nil {
		err = router.do(func() error { return os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0) })
	}
	if err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

// Attach makes a namespace for one more node, and connects it.
func (n *Network) Attach() (*Link, error) {
	ns, err := newNamespace()
	if err != nil {
		return nil, err
	}
	link := &Link{Namespace: ns, router: n.Router, number: len(n.links) + 1}
	n.links = append(n.links, link)
	_, err = n.Router.IP(
		fmt.Sprintf("link add name %s up master nodes type veth peer name eth0 netns %s", link.port(), ns.path()),
		fmt.Sprintf("route add %s via %s", link.podRange(), link.ip()),
	)
	if err != nil {
		return nil, err
	}
	_, err = ns.IP(
		"link set lo up", "link set eth0 up", "address add "+link.ip()+"/24 dev eth0",
		"route add "+ServiceRange+" via "+routerIP, "route add "+podRange+" via "+routerIP,
	)
	return link, err
}

// Close lets the kernel remove each namespace once its processes have ended.
func (n *Network) Close() {
	_ = n.Router.file.Close()
	for _, link := range n.links {
		_ = link.Namespace.file.Close()
	}
}

// Disconnect drops all packets to and from the node. Its kubelet and containers keep running.
func (l *Link) Disconnect() error {
	_, err := l.router.IP("link set " + l.port() + " nomaster")
	return err
}

// Connect undoes Disconnect.
func (l *Link) Connect() error {
	_, err := l.router.IP("link set " + l.port() + " master nodes")
	return err
}

func (l *Link) port() string     { return fmt.Sprintf("node%d", l.number) }
func (l *Link) ip() string       { return fmt.Sprintf("10.200.0.%d", 10+l.number) }
func (l *Link) podRange() string { return fmt.Sprintf("10.244.%d.0/24", l.number) }
