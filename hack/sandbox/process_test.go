package sandbox

import "testing"

func TestAStoppedSandboxRestartsNothing(t *testing.T) {
	s := &Sandbox{options: Options{Dir: t.TempDir()}}
	if err := s.claimDir(t.Context()); err != nil {
		t.Fatal(err)
	}
	defer s.Stop()
	process := s.newProcess("idle", "sleep", "600")
	if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	s.Stop()
	<-process.exited
	if restarts := process.Restarts(); restarts > 0 {
		t.Errorf("%d restarts are due", restarts)
	}
}
