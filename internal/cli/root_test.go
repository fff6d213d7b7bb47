package cli

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/cli-runtime/pkg/genericiooptions"
)

func TestMistakesExitWithOneAndPrintNoOutput(t *testing.T) {
	const run = "run t --dry-run=client --image i "
	const jobs = simulateExample + "/jobs.swf"
	for commandLine, want := range map[string]string{
		"plna":                                      `Did you mean this\?\s+plan`,
		"plan":                                      "name the tasks to plan with -f",
		"plan -f nowhere.yaml":                      "nowhere.yaml",
		"plan -f - -o xml":                          "must be one of table, wide, json, yaml, html",
		"plan -f - --strategy best":                 "must be one of auto, window, cross-splice, greedy",
		"plan -f - --compare -o json":               "--compare prints a table",
		"plan -f " + example + "/cluster.yaml":      "holds no SplittableTask",
		"plan -f " + example + "/tasks.yaml":        "holds no Nodes, and no cluster is configured",
		"capacity -f " + example + "/tasks.yaml":    "holds no Nodes",
		"capacity -l =":                             "--selector",
		"simulate":                                  "name the job history with --trace",
		"simulate --trace nowhere.swf":              "nowhere.swf",
		"simulate --trace .":                        "is a directory",
		"simulate --trace - -f -":                   "cannot both come from standard input",
		"simulate --trace - --max-wait -1s":         "--max-wait must not be negative",
		"simulate --trace " + jobs:                  "no cluster is configured",
		"status":                                    "no cluster is configured",
		"status t -A":                               "use -n",
		"run t --cpu 1":                             "--cpu and --image are required",
		run + "--cpu 1 echo":                        "any command after --",
		run + "--cpu 200Gi":                         "spec.cpu: .*must be a number of cores",
		run + "--cpu many":                          `invalid argument "many" for "--cpu"`,
		run + "--cpu 1e999999999":                   `invalid argument "1e999999999" for "--cpu"`,
		run + "--cpu 10 --cpu-step 3":               "must divide cpu",
		run + "--cpu 1 --env A":                     "is not NAME=VALUE",
		run + "--cpu 1 --queue Team_A":              "is not the name of a LocalQueue",
		run + "--cpu 1 --wait":                      "--wait cannot be used with --dry-run",
		run + "--cpu 1 --timeout 1s":                "--timeout needs --wait",
		"run T --dry-run=client --image i --cpu 1 ": "metadata.name",
	} {
		t.Run(commandLine, func(t *testing.T) {
			r := split(t, "", strings.Fields(commandLine)...)
			if r.expect(t, exitError, "^error: ", want); r.out != "" {
				t.Errorf("printed %q", r.out)
			}
		})
	}
}

func TestRunPrintsAManifestThatPlans(t *testing.T) {
	r := split(t, "", "run", "demo", "--cpu", "2.5", "--image", "busybox", "--memory", "1Gi", "--max-shards", "3", "--env", "A=b=c,d",
		"--dry-run=client", "-o", "yaml", "--", "sh", "-c", "echo $(SHARD_START)", "--cpu")
	const want = `apiVersion: splittable.dev/v1alpha1
kind: SplittableTask
metadata:
  name: demo
spec:
  cpu: 2500m
  memory: 1Gi
  shards:
    maxCount: 3
  template:
    metadata: {}
    spec:
      containers:
      - command:
        - sh
        - -c
        - echo $(SHARD_START)
        - --cpu
        env:
        - name: A
          value: b=c,d
        image: busybox
        name: worker
        resources: {}
`
	if diff := cmp.Diff(want, r.out); diff != "" {
		t.Error(r.err, diff)
	}
	split(t, r.out+node("a", 4), "plan", "-f", "-").expect(t, 0, `^demo +2.5 +1 +a:2.5$`)
}

func TestVersionAndCompletion(t *testing.T) {
	split(t, "", "version").expect(t, 0, `^kubectl-split \S+ \(splittable.dev/v1alpha1, go`)
	split(t, "", "plan", "--help").expect(t, 0, "kubectl split plan -f", "--kubeconfig")
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		split(t, "", "completion", shell).expect(t, 0, "completion (V2 )?for kubectl-split")
	}
	streams, _, out, _ := genericiooptions.NewTestIOStreams()
	Run(t.Context(), []string{"bin/kubectl_complete-split", "plan", "--strategy", ""}, streams)
	result{out: out.String()}.expect(t, 0, "^cross-splice$")
}

func TestColorNeedsAWillingTerminal(t *testing.T) {
	for _, c := range []struct {
		terminal      bool
		term, noColor string
		want          bool
	}{{true, "xterm", "", true}, {false, "xterm", "", false}, {true, "xterm", "1", false}, {true, "dumb", "", false}} {
		env := map[string]string{"TERM": c.term, "NO_COLOR": c.noColor}
		if got := wantsColor(c.terminal, func(name string) string { return env[name] }); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
