package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/api/validate/content"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/cli/input"
	"splittable.dev/splittable/internal/cli/preview"
	"splittable.dev/splittable/internal/cli/validation"
)

// taskFlags describe a task on the command line.
type taskFlags struct {
	flags                                *pflag.FlagSet
	cpu, memory, cpuStep, minCPU, maxCPU quantityFlag
	minTotalCPU                          quantityFlag
	devices                              deviceFlags
	levels                               []string
	requiredLevel                        string
	workItems                            int64
	maxShards, backoffLimit              int32
	maxWait                              time.Duration
	limitToShare, equalShards, scaleUp   bool
	image, recovery, queue               string
	env                                  []string
	failOn, ignore                       []int32
	nodeSelector                         map[string]string
}

type quantityFlag struct{ resource.QuantityValue }

func (q *quantityFlag) Set(value string) error {
	if !input.IsQuantity(value) {
		return errors.New("must be a quantity, such as 200, 2.5, 2500m or 4Gi")
	}
	return q.QuantityValue.Set(value)
}

func (f *taskFlags) addTo(cmd *cobra.Command) {
	f.flags = cmd.Flags()
	f.flags.Var(&f.cpu, "cpu", "the total CPU, such as 200, 2.5 or 2500m (required)")
	f.flags.StringVar(&f.image, "image", "", "the image that each shard runs (required)")
	f.flags.Var(&f.memory, "memory", "the total memory, such as 400Gi")
	f.flags.Int64Var(&f.workItems, "work-items", 0, "the size of the range to divide (default: the task's millicores)")
	f.flags.Var(&f.cpuStep, "cpu-step", "the unit of every share")
	f.flags.Var(&f.minCPU, "min-cpu", "the smallest share")
	f.flags.Var(&f.maxCPU, "max-cpu", "the largest share")
	f.flags.Var(&f.minTotalCPU, "min-total-cpu", "start with as little CPU as this, rather than wait")
	f.addDeviceFlags()
	f.flags.BoolVar(&f.equalShards, "equal-shards", false, "make all shards the same size")
	f.flags.StringSliceVar(&f.levels, "topology", nil,
		"span few domains of these node labels, widest first, such as topology.kubernetes.io/zone,example.com/rack")
	f.flags.StringVar(&f.requiredLevel, "require-topology", "",
		"keep all shards in one domain of this label, which must be in --topology if that is given")
	f.flags.Int32Var(&f.maxShards, "max-shards", v1alpha1.MaxShards, "wait rather than split further")
	f.flags.DurationVar(&f.maxWait, "max-wait", 0,
		"how long to wait for a cut with far fewer shards or domains; 0 never waits (default: the controller's)")
	f.flags.Int32Var(&f.backoffLimit, "backoff-limit", 6, "how many shard failures are retried")
	f.flags.Int32SliceVar(&f.failOn, "fail-on-exit-codes", nil, "exit codes that fail the task at once, such as 2,64")
	f.flags.Int32SliceVar(&f.ignore, "ignore-exit-codes", nil,
		"exit codes after which a shard runs again and uses no retry")
	f.flags.BoolVar(&f.limitToShare, "limit-to-share", false, "set limits equal to requests")
	f.flags.BoolVar(&f.scaleUp, "scale-up", false,
		"ask the cluster's autoscaler for nodes if the task lacks room (default: the controller's)")
	f.flags.StringArrayVar(&f.env, "env", nil, "a variable for the shards, as NAME=VALUE; may be repeated")
	f.flags.StringToStringVar(&f.nodeSelector, "node-selector", nil,
		"use only nodes with these labels, such as pool=batch")
	f.flags.StringVar(&f.queue, "queue", "", "the Kueue LocalQueue that admits the task")
	addChoice(cmd, &f.recovery, "recovery", "", "what restarts after a loss",
		string(v1alpha1.RecoveryShard), string(v1alpha1.RecoveryTask))
}

// given returns the value if its flag was set, so that defaults stay the server's.
func given[T any](f *taskFlags, name string, value T) *T {
	if !f.flags.Changed(name) {
		return nil
	}
	return &value
}

// task builds the task, and checks it by the API server's rules.
func (f *taskFlags) task(
	ctx context.Context, namespace, name string, command []string,
) (*v1alpha1.SplittableTask, error) {
	if !f.flags.Changed("cpu") || strings.TrimSpace(f.image) == "" {
		return nil, errors.New("--cpu and --image are required")
	}
	for _, flag := range []string{"min-total-devices", "device-step", "min-devices", "max-devices"} {
		if f.flags.Changed(flag) && !f.flags.Changed("devices") {
			return nil, fmt.Errorf("--%s needs --devices", flag)
		}
	}
	worker := corev1.Container{Name: "worker", Image: f.image, Command: command}
	for _, assignment := range f.env {
		variable, value, assigned := strings.Cut(assignment, "=")
		if !assigned || variable == "" {
			return nil, fmt.Errorf("--env: %q is not NAME=VALUE", assignment)
		}
		worker.Env = append(worker.Env, corev1.EnvVar{Name: variable, Value: value})
	}
	task := printable(&v1alpha1.SplittableTask{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name}, Spec: f.spec(worker),
	})
	if f.flags.Changed("queue") {
		if len(content.IsDNS1123Subdomain(f.queue))+len(content.IsLabelValue(f.queue)) > 0 {
			return nil, fmt.Errorf("--queue: %q is not the name of a LocalQueue, of at most 63 characters", f.queue)
		}
		task.Labels = map[string]string{v1alpha1.KueueQueueLabel: f.queue}
	}
	data, err := json.Marshal(task)
	if err == nil {
		_, _, err = validation.Task(ctx, data, cmp.Or(namespace, metav1.NamespaceDefault))
	}
	if err != nil {
		return nil, fmt.Errorf("task %q: %w", name, err)
	}
	return task, nil
}

func (f *taskFlags) spec(worker corev1.Container) v1alpha1.SplittableTaskSpec {
	spec := v1alpha1.SplittableTaskSpec{
		CPU:         f.cpu.Quantity,
		Memory:      given(f, "memory", f.memory.Quantity),
		WorkItems:   given(f, "work-items", f.workItems),
		MinTotalCPU: given(f, "min-total-cpu", f.minTotalCPU.Quantity),
		Devices:     f.devicesSpec(),
		Topology:    f.topology(),
		Shards: v1alpha1.ShardLimits{
			Equal:    f.equalShards,
			CPUStep:  given(f, "cpu-step", f.cpuStep.Quantity),
			MinCPU:   given(f, "min-cpu", f.minCPU.Quantity),
			MaxCPU:   given(f, "max-cpu", f.maxCPU.Quantity),
			MaxCount: given(f, "max-shards", f.maxShards),
			MaxWait:  given(f, "max-wait", intstr.FromString(f.maxWait.String())),
		},
		LimitToShare:     f.limitToShare,
		ScaleUp:          given(f, "scale-up", f.scaleUp),
		BackoffLimit:     given(f, "backoff-limit", f.backoffLimit),
		PodFailurePolicy: f.podFailurePolicy(),
		Template: corev1.PodTemplateSpec{
			Spec: corev1.PodSpec{Containers: []corev1.Container{worker}, NodeSelector: f.nodeSelector},
		},
	}
	if f.flags.Changed("recovery") {
		spec.Recovery = v1alpha1.Recovery(f.recovery)
	}
	if spec.Devices != nil {
		spec.Template.Spec.Tolerations = []corev1.Toleration{preview.DeviceToleration(spec.Devices.Resource)}
	}
	return spec
}

// podFailurePolicy is nil if no flag asks for one.
func (f *taskFlags) podFailurePolicy() *v1alpha1.PodFailurePolicy {
	if len(f.failOn)+len(f.ignore) == 0 {
		return nil
	}
	policy := &v1alpha1.PodFailurePolicy{}
	add := func(action v1alpha1.PodFailurePolicyAction, codes []int32) {
		if len(codes) > 0 {
			exits := &v1alpha1.PodFailurePolicyOnExitCodes{Operator: v1alpha1.ExitCodeIn, Values: codes}
			policy.Rules = append(policy.Rules, v1alpha1.PodFailurePolicyRule{Action: action, OnExitCodes: exits})
		}
	}
	add(v1alpha1.PodFailurePolicyActionFailTask, f.failOn)
	add(v1alpha1.PodFailurePolicyActionIgnore, f.ignore)
	return policy
}

// topology takes a required level that stands alone as the only level.
func (f *taskFlags) topology() *v1alpha1.Topology {
	switch {
	case f.flags.Changed("topology"):
		return &v1alpha1.Topology{Levels: f.levels, Required: f.requiredLevel}
	case f.flags.Changed("require-topology"):
		return &v1alpha1.Topology{Levels: []string{f.requiredLevel}, Required: f.requiredLevel}
	}
	return nil
}
