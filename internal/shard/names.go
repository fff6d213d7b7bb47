// Package shard turns a task and its plan into Pods, a Service and a hostfile.
// It does no I/O.
package shard

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation"

	"splittable.dev/splittable/api/v1alpha1"
)

const (
	maxPrefixLength = validation.DNS1035LabelMaxLength - len("-999")
	digestLength    = 10
)

// ServiceName is the name of the task's headless Service, and the start of its
// pods' names and hostnames. It is the task's own name wherever DNS allows.
func ServiceName(task *v1alpha1.SplittableTask) string {
	if len(task.Name) <= maxPrefixLength && len(validation.IsDNS1035Label(task.Name)) == 0 {
		return task.Name
	}
	label := strings.ReplaceAll(task.Name, ".", "-")
	if label == "" || label[0] < 'a' {
		label = "t" + label
	}
	label = label[:min(len(label), maxPrefixLength-digestLength-1)]
	return strings.TrimRight(label, "-") + "-" + digest(task.Name)
}

// Hostname is a shard's hostname, which stays the same when its pod is replaced.
func Hostname(task *v1alpha1.SplittableTask, index int32) string {
	return fmt.Sprintf("%s-%d", ServiceName(task), index)
}

// PodName names a shard's pod in one attempt.
func PodName(task *v1alpha1.SplittableTask, index, attempt int32) string {
	return fmt.Sprintf("%s-%d", Hostname(task, index), attempt)
}

// ProbeName names the task's dry-run pod. No shard has this name.
func ProbeName(task *v1alpha1.SplittableTask) string {
	return ServiceName(task) + "-probe-" + digest(string(task.UID))
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])[:digestLength]
}

// ownedMeta is the metadata that every object of the task starts from.
func ownedMeta(task *v1alpha1.SplittableTask, name string) metav1.ObjectMeta {
	meta := metav1.ObjectMeta{
		Namespace:   task.Namespace,
		Name:        name,
		Labels:      map[string]string{v1alpha1.TaskUIDLabel: string(task.UID)},
		Annotations: map[string]string{v1alpha1.TaskNameAnnotation: task.Name},
	}
	// A task that was read from a file has no UID, and cannot own anything.
	if task.UID != "" {
		owner := metav1.NewControllerRef(task, v1alpha1.GroupVersion.WithKind(v1alpha1.Kind))
		meta.OwnerReferences = []metav1.OwnerReference{*owner}
	}
	return meta
}
