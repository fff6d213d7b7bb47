package sandbox

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"splittable.dev/splittable/hack/realnodes"
)

// SystemNode is the real node that runs the chart's pods. Its taint keeps other pods off, so that
// no test of a worker disturbs the controller.
const SystemNode = "system"

const systemTaint = "sandbox.splittable.dev/system"

// workerCPUs are the sizes of the real nodes worker-0, worker-1 and worker-2.
var workerCPUs = []int{16, 12, 8}

// realValues are the chart values that make it run on real nodes.
var realValues = []string{
	"image.repository=" + realnodes.ControllerRepository, "image.tag=" + realnodes.ControllerTag,
	`nodeSelector.kubernetes\.io/hostname=` + SystemNode,
	"tolerations[0].key=" + systemTaint, "tolerations[0].operator=Exists",
}

const corefile = `cluster.local {
	bind %[1]s
	errors
	kubernetes {
		kubeconfig %[2]q
	}
}
. {
	bind %[1]s
	template ANY ANY {
		rcode NXDOMAIN
	}
}
`

// RealCluster is the part of a sandbox that Options.RealNodes adds.
type RealCluster struct {
	// Nodes are the workers, largest first, and then SystemNode.
	Nodes []*RealNode
	// Network's router also runs the control plane.
	Network *realnodes.Network
	// SharedDir is the folder on the host that every node has at realnodes.SharedDir.
	SharedDir string

	cgroups *realnodes.Cgroups
}

// RealNode is a node with a kubelet and containerd. Its process's log has the output of both.
type RealNode struct {
	*Process
	*realnodes.Link
}

// Workers returns the nodes that run tasks.
func (r *RealCluster) Workers() []*RealNode { return r.Nodes[:len(workerCPUs)] }

// prepareHost comes before any process starts, so that the cgroups are removed after the last has been killed.
func (s *Sandbox) prepareHost(context.Context) (err error) {
	if err := realnodes.CheckHost(); err != nil {
		return err
	}
	s.options.Set = slices.Concat(realValues, s.options.Set)
	s.Real = &RealCluster{}
	if s.Real.Network, err = realnodes.NewNetwork(); err != nil {
		return err
	}
	s.onStop(s.Real.Network.Close)
	if s.Real.cgroups, err = realnodes.NewCgroups(); err != nil {
		return err
	}
	s.onStop(func() {
		if err := s.Real.cgroups.Close(); err != nil {
			s.progress(err.Error())
		}
	})
	return nil
}

// realFlags are what a component needs beyond the flags that it has with simulated nodes.
func (s *Sandbox) realFlags(component string) []string {
	switch {
	case s.Real == nil:
		return nil
	case component == "kube-apiserver":
		return []string{"--kubelet-preferred-address-types=InternalIP"}
	case component == "kube-controller-manager":
		return []string{
			"--controllers=daemonset,deployment,replicaset,root-ca-cert-publisher", "--root-ca-file=" + s.statePath("ca.crt"),
			"--node-monitor-grace-period=20s", "--node-monitor-period=1s",
		}
	}
	return nil
}

// exposeAPIServer makes the API server, which listens on the router's loopback, reachable from the host's
// loopback and from the nodes. It is the only way into the cluster's network.
func (s *Sandbox) exposeAPIServer(ctx context.Context) error {
	address, router := strings.TrimPrefix(s.Config.Host, "https://"), s.Real.Network.Router
	for _, listen := range []func() (net.Listener, error){
		func() (net.Listener, error) { return net.Listen("tcp", address) },
		func() (net.Listener, error) { return router.Listen(realnodes.APIServerIP + ":443") },
	} {
		listener, err := listen()
		if err != nil {
			return err
		}
		s.onStop(func() { _ = listener.Close() })
		go realnodes.Relay(listener, func() (net.Conn, error) {
			return router.DialContext(context.WithoutCancel(ctx), "tcp", address)
		})
	}
	return nil
}

func (s *Sandbox) startRealNodes(ctx context.Context) error {
	s.progress("making images, which takes minutes the first time")
	s.Real.SharedDir = s.statePath("shared")
	s.routeServices(ctx)
	dns := s.component("coredns", "-conf", s.statePath("Corefile"))
	err := errors.Join(
		writeFile(s.statePath("Corefile"), fmt.Appendf(nil, corefile, realnodes.DNSIP, s.adminKubeconfig())),
		s.writeKubeconfig(s.statePath("kubelet.kubeconfig"), "https://"+realnodes.APIServerIP, s.Config.BearerToken),
	)
	if err != nil {
		return err
	}
	dns.probe = func(ctx context.Context) error {
		conn, err := s.Real.Network.Router.DialContext(ctx, "tcp", realnodes.DNSIP+":53")
		if err != nil {
			return err
		}
		return conn.Close()
	}
	program, err := s.Build(ctx, "./hack/realnodes/cmd/node")
	if err != nil {
		return err
	}
	workerImages, systemImages, err := s.makeImages(ctx)
	if err != nil {
		return err
	}
	for i, cpus := range workerCPUs {
		worker := realnodes.Node{Name: fmt.Sprintf("worker-%d", i), CPUs: cpus, Images: workerImages}
		if err := s.addRealNode(program, worker); err != nil {
			return err
		}
	}
	system := realnodes.Node{Name: SystemNode, CPUs: 2, Images: systemImages, Taint: systemTaint + ":NoSchedule"}
	if err := s.addRealNode(program, system); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return dns.startReady(ctx) })
	for _, node := range s.Real.Nodes {
		group.Go(func() error { return node.startReady(ctx) })
	}
	return group.Wait()
}

func (s *Sandbox) addRealNode(program string, node realnodes.Node) error {
	node.Kubelet, node.Kubeconfig = s.tools["kubelet"], s.statePath("kubelet.kubeconfig")
	node.Dir, node.Shared = s.statePath("nodes", node.Name), s.Real.SharedDir
	link, err := s.Real.Network.Attach()
	if err != nil {
		return err
	}
	argv, err := realnodes.Command(program, node, link, s.Real.cgroups)
	if err != nil {
		return err
	}
	process := s.newProcess(node.Name, argv...)
	process.probe = func(ctx context.Context) error { return s.CheckNodeReady(ctx, node.Name) }
	s.Real.Nodes = append(s.Real.Nodes, &RealNode{process, link})
	return nil
}

// CheckNodeReady returns nil if a node is ready, and has no taint for a condition such as disk pressure.
func (s *Sandbox) CheckNodeReady(ctx context.Context, name string) error {
	node, err := s.Client.CoreV1().Nodes().Get(ctx, name, metav1.GetOptions{})
	if err != nil {
		return err
	}
	for _, taint := range node.Spec.Taints {
		if strings.HasPrefix(taint.Key, "node.kubernetes.io/") {
			return fmt.Errorf("node %s has the taint %s", name, taint.Key)
		}
	}
	for _, condition := range node.Status.Conditions {
		if condition.Type == corev1.NodeReady && condition.Status == corev1.ConditionTrue {
			return nil
		}
	}
	return fmt.Errorf("node %s is not ready", name)
}
