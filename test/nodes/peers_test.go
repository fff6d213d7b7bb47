package nodes

import (
	"fmt"
	"strings"
	"testing"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/test/harness"
)

func TestPeersReachAReplacedShardByName(t *testing.T) {
	t.Parallel()
	e := harness.Real(t)
	// Each shard serves its own address.
	serve := harness.Script("hostname -i >/tmp/index.html; httpd -h /tmp; " + harness.UntilFinish)
	task := e.Task("peers", "2", oneCoreShards, serve)
	e.Create(task)
	e.WaitPhase(task, v1alpha1.PhaseRunning)

	// reachPeer fetches from shard 1 in shard 0, by its short name and by its name in the hostfile.
	reachPeer := func() (address string) {
		peer := e.PodNamed(task.Status.Shards[1].Pod)
		e.Refresh(peer)
		const fetch = `for host in peers-1.peers $(sed -n '2s/ .*//p' /etc/splittable/hostfile); do
			timeout 3 wget -qO- "http://$host"
		done`
		e.Eventually("shard 0 to reach "+peer.Name, func() error {
			answers, err := e.Sandbox.Kubectl(t.Context(),
				"exec", "--namespace", e.Namespace, task.Status.Shards[0].Pod, "--", "sh", "-ec", fetch)
			if err == nil && answers != strings.Repeat(peer.Status.PodIP+"\n", 2) {
				return fmt.Errorf("the names lead to %q, and the pod has %s", answers, peer.Status.PodIP)
			}
			return err
		})
		return peer.Status.PodIP
	}
	before := reachPeer()

	old := task.Status.Shards[1]
	e.Delete(e.PodNamed(old.Pod))
	waitReplaced(e, task, old)
	if after := reachPeer(); after == before {
		t.Errorf("the replacement has the same address, %s, so this shows nothing", after)
	}
	finishWithoutRetry(t, e, task)
}
