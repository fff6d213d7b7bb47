package main

import (
	"strings"
	"testing"
)

func TestBadFlagsAreNamed(t *testing.T) {
	for _, argument := range []string{"--strategy=best", "--batch-max=-1s", "--start-deadline=0", "--retry-backoff=0", "--kube-api-qps=0", "--leader-elect-renew-deadline=1m"} {
		command := newCommand()
		// With no such file, a flag that slipped through could reach no cluster.
		command.SetArgs([]string{argument, "--kubeconfig=" + t.TempDir() + "/none"})
		flag, _, _ := strings.Cut(argument, "=")
		if err := command.ExecuteContext(t.Context()); err == nil || !strings.HasPrefix(err.Error(), flag) {
			t.Errorf("%s: got %v", argument, err)
		}
	}
}
