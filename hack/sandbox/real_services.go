package sandbox

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	corev1 "k8s.io/api/core/v1"
	discoveryv1 "k8s.io/api/discovery/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"k8s.io/utils/ptr"

	"splittable.dev/splittable/hack/realnodes"
)

// servicePort is one TCP port of a Service that has a cluster IP.
type servicePort struct{ namespace, service, portName, address string }

// routeServices does kube-proxy's job for real nodes, without rules in the kernel: it listens in the
// router on each Service's address, and relays each connection to a ready endpoint.
func (s *Sandbox) routeServices(ctx context.Context) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var router sync.WaitGroup
	listeners := map[servicePort]net.Listener{}
	router.Go(func() {
		wait.UntilWithContext(ctx, func(ctx context.Context) {
			if ports, err := s.servicePorts(ctx); err == nil {
				s.syncListeners(ctx, listeners, ports)
			}
		}, time.Second)
		s.syncListeners(ctx, listeners, nil)
	})
	s.onStop(func() {
		cancel()
		router.Wait()
	})
}

func (s *Sandbox) servicePorts(ctx context.Context) (map[servicePort]bool, error) {
	services, err := s.Client.CoreV1().Services("").List(ctx, metav1.ListOptions{})
	if err != nil {
		return nil, err
	}
	ports := map[servicePort]bool{}
	for _, service := range services.Items {
		ip := service.Spec.ClusterIP
		if net.ParseIP(ip) == nil || ip == realnodes.APIServerIP {
			continue
		}
		for _, port := range service.Spec.Ports {
			if port.Protocol == corev1.ProtocolTCP {
				ports[servicePort{service.Namespace, service.Name, port.Name, joinPort(ip, port.Port)}] = true
			}
		}
	}
	return ports, nil
}

func (s *Sandbox) syncListeners(
	ctx context.Context, listeners map[servicePort]net.Listener, wanted map[servicePort]bool,
) {
	for port, listener := range listeners {
		if !wanted[port] {
			_ = listener.Close()
			delete(listeners, port)
		}
	}
	for port := range wanted {
		if listeners[port] != nil {
			continue
		}
		listener, err := s.Real.Network.Router.Listen(port.address)
		if err != nil {
			s.progress(fmt.Sprintf("routing the Service %s/%s: %v", port.namespace, port.service, err))
			continue
		}
		listeners[port] = listener
		go realnodes.Relay(listener, func() (net.Conn, error) { return s.dialEndpoint(ctx, port) })
	}
}

func (s *Sandbox) dialEndpoint(ctx context.Context, wanted servicePort) (net.Conn, error) {
	list, err := s.Client.DiscoveryV1().EndpointSlices(wanted.namespace).List(ctx, metav1.ListOptions{
		LabelSelector: discoveryv1.LabelServiceName + "=" + wanted.service,
	})
	if err != nil {
		return nil, err
	}
	for _, slice := range list.Items {
		for _, port := range slice.Ports {
			for _, endpoint := range slice.Endpoints {
				if port.Port != nil && ptr.Deref(port.Name, "") == wanted.portName && ptr.Deref(endpoint.Conditions.Ready, true) {
					return s.Real.Network.Router.DialContext(ctx, "tcp", joinPort(endpoint.Addresses[0], *port.Port))
				}
			}
		}
	}
	return nil, errors.New("no endpoint is ready")
}

func joinPort(ip string, port int32) string { return net.JoinHostPort(ip, strconv.Itoa(int(port))) }
