package workload

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func load(t *testing.T, nodes string) (Trace, error) {
	dir := t.TempDir()
	for name, content := range map[string]string{
		"openb_node_list_all_node.csv": nodes,
		"openb_pod_list_default.csv":   "name,cpu_milli,memory_mib,pod_phase\na,3000,1024,Running\nb,4000,1024,Failed\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(dir)
}

func TestLoadCountsOnlyRunningPods(t *testing.T) {
	trace, err := load(t, "sn,cpu_milli,memory_mib\nn,8000,65536\n")
	if err != nil {
		t.Fatal(err)
	}
	if got := trace.Cluster(1).UsableCores(); got != 5 {
		t.Errorf("%d cores are usable, want 5", got)
	}
}

func TestLoadNamesWhatIsWrong(t *testing.T) {
	for nodes, want := range map[string]string{
		"":                                "has no rows",
		"sn,cores\nn,8\n":                 "needs the columns",
		"cpu_milli,memory_mib\n1,1\n-8,1": "line 3",
	} {
		if _, err := load(t, nodes); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", nodes, err, want)
		}
	}
}

func TestPercentileIsByNearestRank(t *testing.T) {
	for percent, want := range map[int]int{1: 10, 50: 20, 51: 30, 99: 40} {
		if got := Percentile([]int{40, 10, 30, 20}, percent); got != want {
			t.Errorf("percentile %d is %d, want %d", percent, got, want)
		}
	}
}
