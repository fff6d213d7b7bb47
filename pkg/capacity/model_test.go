package capacity

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

// A model stores what a ledger was told, and counts it all afresh for each question.
type model struct {
	nodes     map[string]*corev1.Node
	pods      map[types.UID]*Pod
	assumed   map[types.UID]*Pod
	owned     map[types.UID][]Reservation
	lingering map[types.UID]Reservation
}

func (m *model) reservations() []Reservation {
	return append(slices.Concat(slices.Collect(maps.Values(m.owned))...), slices.Collect(maps.Values(m.lingering))...)
}

func (m *model) counted() map[types.UID]*Pod {
	pods := maps.Clone(m.pods)
	maps.Copy(pods, m.assumed)
	return pods
}

func (m *model) inForce() []Reservation {
	pods := m.counted()
	return slices.DeleteFunc(m.reservations(), func(r Reservation) bool {
		p := pods[r.PodUID]
		return p != nil && (p.state == bound || p.state == terminal)
	})
}

func (m *model) snapshot() []NodeRoom {
	var rooms []NodeRoom
	pods, reservations, inForce := m.counted(), m.reservations(), m.inForce()
	for _, name := range slices.Sorted(maps.Keys(m.nodes)) {
		var tasks, others Resources
		for uid, p := range pods {
			shard := slices.ContainsFunc(reservations, func(r Reservation) bool { return r.PodUID == uid })
			switch {
			case p.Node() != name || p.state == terminal || p.state == abandoned:
			case !shard:
				others = others.Plus(p.Requests())
			case p.state == bound:
				tasks = tasks.Plus(p.Requests())
			}
		}
		for _, r := range inForce {
			if r.Node == name {
				tasks = tasks.Plus(r.Requests)
			}
		}
		all := FromList(m.nodes[name].Status.Allocatable)
		rooms = append(rooms, NodeRoom{
			Node: m.nodes[name], Allocatable: all, Free: all.without(others.Plus(tasks)), FreeOfTasks: all.without(others),
		})
	}
	return rooms
}

func (m *model) setReservations(owner types.UID, reservations []Reservation) {
	for _, r := range m.owned[owner] {
		if p := m.pods[r.PodUID]; p != nil && p.state == waiting {
			m.lingering[r.PodUID] = r
		}
	}
	for _, r := range reservations {
		delete(m.lingering, r.PodUID)
	}
	m.owned[owner] = reservations
}

func (m *model) settle(uid types.UID) {
	delete(m.assumed, uid)
	delete(m.lingering, uid)
}

// A script draws random updates over few names, so that they collide.
type script struct {
	*rand.Rand
	model
	ledger *Ledger
}

const scriptNodes, scriptOwners, scriptPods = 3, 2, 8

func (s *script) node() string { return fmt.Sprint("n", s.IntN(scriptNodes)) }

func (s *script) size(most int) string {
	return fmt.Sprintf("cpu=%d memory=%dEi example.com/gpu=%d", s.IntN(most), s.IntN(6), s.IntN(most/2))
}

func (s *script) pod() *Pod {
	n := s.node()
	options := [][]podOption{{}, {}, {behindGate}, {behindGate, nominatedTo(n)}, {nominatedTo(n)}, {on(n)}, {on(n), deleting}, {deleting}, {on(n), failed}}
	return pod(fmt.Sprint("p", s.IntN(scriptPods)), s.size(4), options[s.IntN(len(options))]...)
}

// replan keeps some of an owner's reservations and changes the rest. Each pod
// name belongs to one owner.
func (s *script) replan() {
	index := s.IntN(scriptOwners)
	owner := types.UID(fmt.Sprint("task", index))
	var next []Reservation
	for i := index; i < scriptPods; i += scriptOwners {
		uid := types.UID(fmt.Sprint("p", i))
		switch s.IntN(5) {
		case 0:
			next = append(next, reserve("", s.node(), "pods=1 "+s.size(4))...)
		case 1:
			next = append(next, reserve(uid, s.node(), "pods=1 "+s.size(4))...)
		case 2, 3:
			next = append(next, slices.DeleteFunc(slices.Clone(s.owned[owner]), func(r Reservation) bool { return r.PodUID != uid })...)
		}
	}
	s.setReservations(owner, next)
	s.ledger.SetReservations(owner, next)
}

func (s *script) step() {
	name, p := s.node(), s.pod()
	switch s.IntN(12) {
	case 0, 1:
		s.nodes[name] = node(name, s.size(20))
		s.ledger.SetNode(s.nodes[name])
	case 2:
		delete(s.nodes, name)
		s.ledger.DeleteNode(name)
	case 3, 4, 5:
		if s.pods[p.UID] = p; p.Settled() {
			s.settle(p.UID)
		}
		s.ledger.SetPod(p)
	case 6:
		delete(s.pods, p.UID)
		s.settle(p.UID)
		s.ledger.DeletePod(p)
	case 7, 8:
		s.replan()
	case 9:
		size, known, before := s.size(4), s.pods[p.UID], s.assumed[p.UID]
		admitted := s.ledger.Assume(pod(p.Name, size), name) == Admitted
		if admitted && (known == nil || !known.Settled()) && (before == nil || before.Node() != name) {
			s.assumed[p.UID] = pod(p.Name, size, on(name))
		}
	case 10:
		delete(s.assumed, p.UID)
		s.ledger.Forget(p.UID)
	case 11:
		s.ledger.Claim(pod(p.Name, s.size(4)), []string{name, s.node()}, time.Time{})
	}
}

func (s *script) removeEverything() {
	for i := range scriptPods {
		s.ledger.SetReservations(types.UID(fmt.Sprint("task", i)), nil)
		s.ledger.DeleteNode(fmt.Sprint("n", i))
	}
	for i := range scriptPods {
		s.ledger.DeletePod(pod(fmt.Sprint("p", i), ""))
	}
}

func sameRooms(a, b []NodeRoom) bool {
	return slices.EqualFunc(a, b, func(a, b NodeRoom) bool {
		return a.Node.Name == b.Node.Name && a.Allocatable.Equal(b.Allocatable) && a.Free.Equal(b.Free) && a.FreeOfTasks.Equal(b.FreeOfTasks)
	})
}

func FuzzLedgerAgreesWithARecount(f *testing.F) {
	for seed := range uint64(40) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		s := &script{Rand: rand.New(rand.NewPCG(seed, 0)), ledger: NewLedger(), model: model{
			map[string]*corev1.Node{}, map[types.UID]*Pod{}, map[types.UID]*Pod{}, map[types.UID][]Reservation{}, map[types.UID]Reservation{},
		}}
		l, changes := s.ledger, s.ledger.Subscribe()
		var before []NodeRoom
		for i := range 300 {
			s.step()
			got, want := l.Snapshot(), s.snapshot()
			if !sameRooms(got, want) {
				t.Fatalf("step %d (-want +got):\n%s", i, cmp.Diff(want, got, cmpopts.IgnoreFields(NodeRoom{}, "Node")))
			}
			if changed := !sameRooms(before, want); signalled(changes) != changed {
				t.Fatalf("step %d: the room changed: %v, but the signal says otherwise", i, changed)
			}
			before = want
			var reserved int64
			for _, r := range s.inForce() {
				reserved += r.Requests.MilliCPU
			}
			if l.ReservedMilliCPU() != reserved || l.HasNode("n0") != (s.nodes["n0"] != nil) {
				t.Fatalf("step %d: %dm reserved, want %dm; has n0: %v", i, l.ReservedMilliCPU(), reserved, l.HasNode("n0"))
			}
		}
		s.removeEverything()
		if len(l.accounts)+len(l.guarded)+len(l.pods)+len(l.terminating)+len(l.assumed)+len(l.claims)+len(l.byOwner)+len(l.byPod) > 0 {
			t.Errorf("an emptied ledger still holds %+v", l)
		}
	})
}
