package httpapi

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// lookUp walks a JSON document, following references.
func lookUp(t *testing.T, doc, v map[string]any, path ...string) map[string]any {
	t.Helper()
	if ref, ok := v["$ref"].(string); ok {
		v = lookUp(t, doc, doc, strings.Split(ref, "/")[1:]...)
	}
	if len(path) == 0 {
		return v
	}
	require.Contains(t, v, path[0])
	return lookUp(t, doc, v[path[0]].(map[string]any), path[1:]...)
}

func conforms(t *testing.T, doc, schema map[string]any, v any) {
	t.Helper()
	schema = lookUp(t, doc, schema)
	zero := map[any]any{"string": "", "integer": 0.0, "number": 0.0, "boolean": false, "array": []any{}, "object": map[string]any{}}
	if kind, ok := schema["type"]; ok {
		require.IsType(t, zero[kind], v)
	}
	if _, ok := schema["items"]; ok {
		for _, item := range v.([]any) {
			conforms(t, doc, lookUp(t, doc, schema, "items"), item)
		}
	}
	if _, ok := schema["properties"]; ok {
		fields := v.(map[string]any)
		require.Subset(t, slices.Collect(maps.Keys(fields)), schema["required"])
		for name, field := range fields {
			conforms(t, doc, lookUp(t, doc, schema, "properties", name), field)
		}
	}
}

func TestOpenAPIDescribesTheRealRoutes(t *testing.T) {
	inGroup(t, 5, Options{}, func(t *testing.T, m []member) {
		doc := do(m[0], "GET /v1/openapi.json", "").object(t)
		var described []string
		for path := range lookUp(t, doc, doc, "paths") {
			for method := range lookUp(t, doc, doc, "paths", path) {
				if method != "parameters" {
					described = append(described, strings.ToUpper(method)+" "+path)
				}
			}
		}
		routes := strings.Split(strings.ReplaceAll(strings.Join(m[0].patterns, "\n"), "...", ""), "\n")
		require.ElementsMatch(t, routes, described)

		slices.SortStableFunc(routes, func(a, b string) int { return strings.Count(a, "leave") - strings.Count(b, "leave") })
		fill := strings.NewReplacer("{key}", "k", "{index}", "5", "{name}", "e")
		for _, route := range routes {
			method, path, _ := strings.Cut(route, " ")
			content := lookUp(t, doc, doc, "paths", path, strings.ToLower(method), "responses", "200", "content")
			if _, ok := content["application/json"]; ok {
				var got any
				require.NoError(t, json.Unmarshal([]byte(do(m[0], fill.Replace(route), `{"key": "k"}`).text(t)), &got))
				conforms(t, doc, lookUp(t, doc, content, "application/json", "schema"), got)
			}
		}
	})
}
