package podcost

import (
	"reflect"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"splittable.dev/splittable/api/v1alpha1"
	"splittable.dev/splittable/internal/sizing"
)

func TestAProfileKeepsOnlyWhatPlacesAContainer(t *testing.T) {
	placed := corev1.Container{
		Name: "worker", Image: "image", Ports: []corev1.ContainerPort{{HostPort: 80}},
		Resources: corev1.ResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceCPU: resource.MustParse("1")}},
	}
	whole := placed
	whole.Args, whole.Env = []string{"run"}, []corev1.EnvVar{{Name: "SETTING"}}
	task := &v1alpha1.SplittableTask{Spec: v1alpha1.SplittableTaskSpec{CPU: resource.MustParse("4")}}
	task.Spec.Template.Spec.Containers = []corev1.Container{whole}

	profile := NewProfile(task, sizing.NewLimitRanges(nil), &corev1.Pod{Spec: task.Spec.Template.Spec})
	if got := profile.Pod.Spec.Containers[0]; !reflect.DeepEqual(got, placed) {
		t.Errorf("the profile has %v", got)
	}
	if got := task.Spec.Template.Spec.Containers[0]; !reflect.DeepEqual(got, whole) {
		t.Errorf("the template has become %v", got)
	}
}
