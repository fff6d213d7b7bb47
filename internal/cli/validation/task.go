package validation

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	openapi "k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	"k8s.io/apiserver/pkg/storage/names"
	strictjson "sigs.k8s.io/json"

	"splittable.dev/splittable/api/v1alpha1"
)

// MaxCores is the most CPU that a task can have.
const MaxCores = 1_000_000

// Task decodes, defaults and validates a task given as JSON. A task without a
// namespace gets this one. The warnings name what was accepted here but would
// not be by the API server.
func Task(
	ctx context.Context, data []byte, namespace string,
) (task *v1alpha1.SplittableTask, warnings []string, err error) {
	r, err := compiledRules()
	if err != nil {
		return nil, nil, fmt.Errorf("loading the rules for tasks: %w", err)
	}
	var object map[string]any
	repeated, err := strictjson.UnmarshalStrict(data, &object, strictjson.DisallowDuplicateFields)
	if err != nil || len(repeated) > 0 {
		return nil, nil, errors.Join(append(repeated, err)...)
	}
	errs := r.coerce(object, namespace)
	quoteFractions(nil, object, r.structure, &warnings)
	if len(errs) == 0 {
		errs = r.check(ctx, object)
	}
	if len(errs) > 0 {
		return nil, nil, describe(errs)
	}
	if data, err = json.Marshal(object); err != nil {
		return nil, nil, err
	}
	task = &v1alpha1.SplittableTask{}
	if err := strictjson.UnmarshalCaseSensitivePreserveInts(data, task); err != nil {
		return nil, nil, err
	}
	if errs := checkShards(task.Status.Shards); len(errs) > 0 {
		return nil, nil, describe(errs)
	}
	nameDevices(task)
	return task, warnings, nil
}

// nameDevices completes a hand-written status, whose shards' devices would otherwise count against no resource.
func nameDevices(task *v1alpha1.SplittableTask) {
	if devices := task.Spec.Devices; devices != nil && len(task.Status.Shards) > 0 {
		task.Status.Plan = cmp.Or(task.Status.Plan, &v1alpha1.Plan{})
		task.Status.Plan.DeviceResource = cmp.Or(task.Status.Plan.DeviceResource, devices.Resource)
	}
}

// coerce does what the server does while it decodes: it finds unknown fields,
// settles the name and applies defaults.
func (r *rules) coerce(object map[string]any, namespace string) field.ErrorList {
	path := field.NewPath("metadata")
	meta, found, unknown, err := objectmeta.GetObjectMetaWithOptions(object,
		objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		return field.ErrorList{field.Invalid(path, field.OmitValueType{}, err.Error())}
	}
	if !found {
		return field.ErrorList{field.Required(path.Child("name"), "")}
	}
	if meta.Namespace == "" {
		meta.Namespace = namespace
	}
	if meta.Name == "" && meta.GenerateName != "" {
		meta.Name = names.SimpleNameGenerator.GenerateName(meta.GenerateName)
	}
	errs := apivalidation.ValidateObjectMeta(meta, true, apivalidation.NameIsDNSSubdomain, path)
	if err := objectmeta.SetObjectMeta(object, meta); err != nil {
		errs = append(errs, field.InternalError(path, err))
	}
	trackPaths := schema.UnknownFieldPathOptions{TrackUnknownFieldPaths: true}
	unknown = append(unknown, pruning.PruneWithOptions(object, r.structure, true, trackPaths)...)
	for _, name := range unknown {
		errs = append(errs, &field.Error{Type: unknownField, Field: name, Detail: suggestField(r.structure, name)})
	}
	defaulting.PruneNonNullableNullsWithoutDefaults(object, r.structure)
	defaulting.Default(object, r.structure)
	return errs
}

func (r *rules) check(ctx context.Context, object map[string]any) field.ErrorList {
	errs := openapi.ValidateCustomResource(nil, object, r.values)
	errs = append(errs, listtype.ValidateListSetsAndMaps(nil, r.structure, object)...)
	if len(errs) > 0 {
		return errs // The CEL rules assume values of the right shape.
	}
	errs, _ = r.cel.Validate(ctx, nil, r.structure, object, nil, celconfig.RuntimeCELCostBudget)
	// Rules between fields fail to evaluate when one of the fields is malformed,
	// which that field's own rule says better.
	if own := slices.DeleteFunc(slices.Clone(errs), failedToEvaluate); len(own) > 0 {
		return own
	}
	return errs
}

func failedToEvaluate(err *field.Error) bool {
	return strings.Contains(err.Detail, "evaluating rule")
}

// checkShards validates a hand-written status, since the planner assumes that the controller wrote it.
func checkShards(shards []v1alpha1.Shard) (errs field.ErrorList) {
	for i, shard := range shards {
		path := field.NewPath("status", "shards").Index(i)
		if int(shard.Index) != i {
			errs = append(errs, field.Invalid(path.Child("index"), shard.Index, "must be the shard's place in the list"))
		}
		if shard.Memory != nil && (shard.Memory.Sign() < 0 || shard.Memory.CmpInt64(1<<60) > 0) {
			errs = append(errs, field.Invalid(path.Child("memory"), shard.Memory.String(), "must be from 0 to 1Ei"))
		}
		if shard.CPU.Sign() <= 0 || shard.CPU.CmpInt64(MaxCores) > 0 {
			detail := fmt.Sprintf("must be above 0 and at most %d", MaxCores)
			errs = append(errs, field.Invalid(path.Child("cpu"), shard.CPU.String(), detail))
		}
		if shard.Devices < 0 {
			errs = append(errs, field.Invalid(path.Child("devices"), shard.Devices, "must not be negative"))
		}
		if shard.Start < 0 || shard.End < shard.Start {
			errs = append(errs, field.Invalid(path.Child("end"), shard.End, "start and end must make a range"))
		}
	}
	return errs
}

// quoteFractions turns a quantity such as 2.5 into "2.5". The schema of a custom
// resource can allow integers or strings, but not fractions.
func quoteFractions(path *field.Path, value any, s *schema.Structural, warnings *[]string) any {
	if s == nil {
		return value
	}
	switch v := value.(type) {
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
			return int64(v) // kubectl sends 2.0 as 2.
		}
		if s.XIntOrString {
			quoted := strconv.FormatFloat(v, 'f', -1, 64)
			*warnings = append(*warnings, fmt.Sprintf("%s: kubectl apply needs %s in quotes: %q", path, quoted, quoted))
			return quoted
		}
	case []any:
		for i := range v {
			v[i] = quoteFractions(path.Index(i), v[i], s.Items, warnings)
		}
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			v[key] = quoteFractions(path.Child(key), v[key], property(s, key), warnings)
		}
	}
	return value
}

func property(s *schema.Structural, key string) *schema.Structural {
	if child, ok := s.Properties[key]; ok {
		return &child
	}
	if s.AdditionalProperties != nil {
		return s.AdditionalProperties.Structural
	}
	return nil
}
