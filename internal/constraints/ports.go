package constraints

import (
	"cmp"
	"fmt"
	"net"
	"strconv"

	corev1 "k8s.io/api/core/v1"
)

// Port is a host port.
type Port struct {
	Number   int32
	Protocol corev1.Protocol
	// IP is empty for a port on all of the node's addresses.
	IP string
}

// Conflicts reports whether two pods with these ports cannot share a node.
func (p Port) Conflicts(other Port) bool {
	return p.Number == other.Number && p.Protocol == other.Protocol && (p.IP == "" || other.IP == "" || p.IP == other.IP)
}

func (p Port) String() string {
	address := strconv.Itoa(int(p.Number))
	if p.IP != "" {
		address = net.JoinHostPort(p.IP, address)
	}
	return fmt.Sprintf("%s/%s", address, p.Protocol)
}

// HostPorts returns the ports that the scheduler keeps for a pod. Those of init
// containers count only for sidecars.
func HostPorts(spec *corev1.PodSpec) []Port {
	var ports []Port
	add := func(container *corev1.Container) {
		for _, declared := range container.Ports {
			port := Port{Number: declared.HostPort, Protocol: cmp.Or(declared.Protocol, corev1.ProtocolTCP)}
			if spec.HostNetwork {
				// The API server's default, which a pod from a file has not had.
				port.Number = cmp.Or(port.Number, declared.ContainerPort)
			}
			if declared.HostIP != net.IPv4zero.String() {
				port.IP = declared.HostIP
			}
			if port.Number > 0 {
				ports = append(ports, port)
			}
		}
	}
	for i := range spec.InitContainers {
		if policy := spec.InitContainers[i].RestartPolicy; policy != nil && *policy == corev1.ContainerRestartPolicyAlways {
			add(&spec.InitContainers[i])
		}
	}
	for i := range spec.Containers {
		add(&spec.Containers[i])
	}
	return ports
}
