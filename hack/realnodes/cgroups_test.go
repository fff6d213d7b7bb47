package realnodes

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestFindHomes(t *testing.T) {
	const session = "0::/user.slice/session-1.scope\n"
	for name, test := range map[string]struct {
		files      map[string]string
		membership string
		want       []Cgroup
		wantErr    string
	}{
		"v1 uses our own cgroup in each hierarchy, and ignores an unused v2 mount": {
			membership: "3:name=systemd:/a:b\n2:cpu,cpuacct:/\n1:memory:/job\n0::/\n",
			want:       []Cgroup{{"name=systemd", "systemd/a:b"}, {"cpu,cpuacct", "cpu,cpuacct"}, {"memory", "memory/job"}},
		},
		"v2 uses the nearest cgroup that passes the controllers on": {
			files: map[string]string{
				"cgroup.controllers": "", "cgroup.subtree_control": "cpu memory pids",
				"user.slice/cgroup.subtree_control":                 "cpu io memory pids",
				"user.slice/session-1.scope/cgroup.subtree_control": "",
			},
			membership: session,
			want:       []Cgroup{{Dir: "user.slice"}},
		},
		"v2 without the cpu controller": {
			files: map[string]string{
				"cgroup.controllers": "", "cgroup.subtree_control": "cpuset memory pids",
				"user.slice/cgroup.subtree_control":                 "memory pids",
				"user.slice/session-1.scope/cgroup.subtree_control": "",
			},
			membership: session,
			wantErr:    "cgroup.subtree_control",
		},
		"nothing mounted": {membership: session, wantErr: "no cgroup hierarchy"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			for path, content := range test.files {
				if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
					t.Fatal(err)
				}
			}
			got, err := findHomes(".", test.membership)
			if test.wantErr != "" {
				if err == nil || !strings.Contains(err.Error(), test.wantErr) {
					t.Errorf("got the error %v, want one with %q", err, test.wantErr)
				}
			} else if diff := cmp.Diff(test.want, got); diff != "" || err != nil {
				t.Errorf("error %v, cgroups (-want +got):\n%s", err, diff)
			}
		})
	}
}
