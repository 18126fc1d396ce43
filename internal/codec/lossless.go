package codec

import (
	"encoding"
	"fmt"
	"reflect"
)

var (
	marshaler   = reflect.TypeFor[encoding.BinaryMarshaler]()
	unmarshaler = reflect.TypeFor[encoding.BinaryUnmarshaler]()
)

func encodesItself(t reflect.Type) bool {
	p := reflect.PointerTo(t)
	return p.Implements(marshaler) && p.Implements(unmarshaler)
}

func skipped(f reflect.StructField) bool { return f.Tag.Get("codec") == "-" || f.Name == "_" }

// Lossless names the first part of a type that msgpack would drop or change in silence.
func Lossless(t reflect.Type) error { return lossless(t, t.String(), map[reflect.Type]bool{}) }

func lossless(t reflect.Type, path string, seen map[reflect.Type]bool) error {
	if seen[t] || encodesItself(t) {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Interface:
		return fmt.Errorf("%s is an interface, and would come back as another type", path)
	case reflect.Chan, reflect.Func, reflect.UnsafePointer, reflect.Complex64, reflect.Complex128:
		return fmt.Errorf("%s is a %s, which cannot be encoded", path, t.Kind())
	case reflect.Map:
		if err := lossless(t.Key(), path+"'s key", seen); err != nil {
			return err
		}
		return lossless(t.Elem(), path+"[]", seen)
	case reflect.Slice, reflect.Array:
		return lossless(t.Elem(), path+"[]", seen)
	case reflect.Pointer:
		return lossless(t.Elem(), path, seen)
	case reflect.Struct:
		for f := range t.Fields() {
			switch at := path + "." + f.Name; {
			case skipped(f):
			case !f.IsExported() && (!f.Anonymous || f.Type.Kind() != reflect.Struct):
				return fmt.Errorf("%s is not exported", at)
			case f.Tag.Get("json") == "-" && f.Tag.Get("codec") == "":
				return fmt.Errorf("%s is tagged `json:\"-\"`, which msgpack obeys too", at)
			default:
				if err := lossless(f.Type, at, seen); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// CopySaved sets dst to src, but for the fields of a struct that are tagged to be left out.
func CopySaved(dst, src reflect.Value) {
	if dst.Kind() != reflect.Struct || encodesItself(dst.Type()) {
		dst.Set(src)
		return
	}
	for i := range dst.NumField() {
		if !skipped(dst.Type().Field(i)) {
			CopySaved(dst.Field(i), src.Field(i))
		}
	}
}
