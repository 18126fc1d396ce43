package engine

import "reflect"

// weigh estimates the bytes that keeping a result keeps alive. It takes
// collections by their length, so its cost does not grow with them.
func weigh(result any) int { return weighValue(reflect.ValueOf(result), 6) }

func weighValue(v reflect.Value, depth int) (size int) {
	if depth == 0 { // a result may be cyclic
		return 0
	}
	switch v.Kind() {
	case reflect.String:
		return v.Len()
	case reflect.Array, reflect.Slice:
		return v.Len() * int(v.Type().Elem().Size())
	case reflect.Map:
		return v.Len() * int(v.Type().Key().Size()+v.Type().Elem().Size())
	case reflect.Pointer, reflect.Interface:
		return weighValue(v.Elem(), depth-1)
	case reflect.Struct:
		for i := range v.NumField() {
			size += 8 + weighValue(v.Field(i), depth-1)
		}
	}
	return size
}
