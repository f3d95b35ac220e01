// Calls, fields, delegates, attributes and generic instantiation through reflection, and how each refuses bad input.
// nodes: 1
// collect: 200
using System.Reflection;
using System.Runtime.CompilerServices;

const BindingFlags All = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;
static MethodInfo Method(string name) => typeof(Target).GetMethod(name, All);
static FieldInfo Field(string name) => typeof(Target).GetField(name, All);
var target = new Target();

Show("many arguments", () => Method("Many").Invoke(null, [1, 2L, 3.5f, "four", new Big { A = 5 }, (byte)6, null, DayOfWeek.Friday]));
Show("by reference", () => { object[] values = [1, null, "a", null]; Method("Swap").Invoke(target, values); return string.Join("|", values); });
Show("returned reference", () => Method("Slot").Invoke(target, null));
Show("virtual", () => typeof(object).GetMethod("ToString").Invoke(target, null));
Show("on a box", () => { object box = new Big(); typeof(Big).GetMethod("Bump").Invoke(box, null); return box; });
Show("on a nullable", () => typeof(int?).GetMethod("GetValueOrDefault", []).Invoke(4, null));
Show("missing argument", () => Method("Optional").Invoke(null, [Type.Missing]));
Show("generic", () => Method("Twice").MakeGenericMethod(typeof(long)).Invoke(null, [4L]));
Show("throws", () => Method("Fail").Invoke(null, null));
Show("wrong target", () => Method("Slot").Invoke("text", null));
Show("wrong argument", () => Method("Optional").Invoke(null, ["text"]));
Show("string constructor", () => typeof(string).GetConstructor([typeof(char), typeof(int)]).Invoke(['x', 3]));
Show("array constructor", () => ((Array)Activator.CreateInstance(typeof(int[,]), 2, 3)).Length);
Show("array method", () => typeof(int[,]).GetMethod("Get").Invoke(new[,] { { 1, 2 } }, [0, 1]));
Show("struct constructor", () => Activator.CreateInstance(typeof(TimeSpan), 1, 2, 3));
Show("invoker", () => MethodInvoker.Create(Method("Optional")).Invoke(null, 3) + " " + ConstructorInvoker.Create(typeof(Version).GetConstructor([typeof(string)])).Invoke("1.2"));
Show("pointer", () => { unsafe { return (long)Pointer.Unbox(Method("Advance").Invoke(null, [Pointer.Box((void*)8, typeof(int*))])); } });
Show("function pointer", () => { unsafe { return ((delegate*<int, int>)Method("Optional").MethodHandle.GetFunctionPointer())(20); } });

foreach (var (name, value) in new (string, object)[] { ("number", 7), ("maybe", 3.5), ("maybe", null), ("big", new Big { D = 9 }), ("text", "t"), ("shared", 4L), ("perThread", "mine"), ("number", (short)2) })
    Show(name, () => { for (int round = 0; round < 2; round++) Field(name).SetValue(target, value); return Field(name).GetValue(target); });
Show("read-only static", () => { Field("Fixed").SetValue(null, Field("Fixed").GetValue(null)); return "set"; });
Show("failed initializer", () => typeof(Broken).GetField("Value").GetValue(null));
Show("typed reference", () => { var big = new Big(); typeof(Big).GetField("B").SetValueDirect(__makeref(big), 6L); return typeof(Big).GetField("B").GetValueDirect(__makeref(big)); });

Show("open instance", () => typeof(object).GetMethod("ToString").CreateDelegate<Func<Target, string>>()(target));
Show("closed static", () => typeof(string).GetMethod("IsNullOrEmpty").CreateDelegate<Func<bool>>("text")());
Show("closed over a box", () => typeof(int).GetMethod("ToString", []).CreateDelegate<Func<object>>(12)());
Show("interface", () => typeof(IComparable).GetMethod("CompareTo").CreateDelegate<Func<IComparable, object, int>>()(1, 2));
Show("by name", () => Delegate.CreateDelegate(typeof(Func<string>), target, "tostring", true).DynamicInvoke());
Show("misfit", () => Method("Optional").CreateDelegate<Func<long, int>>());
Show("its method", () => new Func<string>(((object)target).ToString).Method.DeclaringType + " " + new Func<long, string>(Target.Twice).Method);

Show("broken class constraint", () => typeof(Nullable<>).MakeGenericType(typeof(string)));
Show("broken method constraint", () => Method("Twice").MakeGenericMethod(typeof(string)));
Show("open function pointer", () => Method("Twice").MethodHandle.GetFunctionPointer());
Show("by full name", () => Type.GetType("System.Collections.Generic.Dictionary`2[[System.String],[Target+Inner, LateBinding]][]"));
Show("ignoring case", () => Type.GetType("target+INNER", true, true));
Show("unknown name", () => Type.GetType("Nowhere", true));
Show("unknown assembly", () => Assembly.Load("Nowhere"));
Show("attributes", () => string.Join("; ", typeof(Target).GetCustomAttributes<NoteAttribute>()));
Show("inherited", () => typeof(Derived).GetCustomAttributes<NoteAttribute>(true).Count() + " " + typeof(Derived).IsDefined(typeof(NoteAttribute), false));
Show("generic attribute", () => typeof(Derived).GetCustomAttribute<HoldsAttribute<long>>().Value);
Show("accessors", () => { Access.Number(target) = 11; return $"{Access.Slot(target)} {Access.Optional(null, 1)} {Access.Create()} {Access.Secret(null)}"; });
Show("missing accessor", () => Access.Absent(target));

static void Show(string label, Func<object> action)
{
    try { Console.WriteLine($"{label}: {action() ?? "null"}"); }
    catch (Exception error) { Console.WriteLine($"{label}: {error.GetType().Name}: {error.Message} {error.InnerException?.GetType().Name}"); }
}

record struct Big(long A, long B, long C, long D, long E, long F, long G, long H, string I) { public long B = B; public void Bump() => A++; }

[Note(1, "first", typeof(List<int>), DayOfWeek.Monday, 2.5, new[] { 1, 2 }, Tags = ["a", null], Extra = DayOfWeek.Friday)]
[Note(long.MinValue, null, null, DayOfWeek.Sunday, Extra = new object[] { 'c', typeof(Inner) }, Ratio = 0.25f)]
class Target
{
    int number;
    double? maybe;
    Big big;
    string text;
    static long shared;
    [ThreadStatic] static string perThread;
    static readonly object Fixed = 1;

    static string Many(int a, long b, float c, string d, Big e, int f, int? g, DayOfWeek h) => $"{a} {b} {c} {d} {e.A} {f} {g} {h}";
    void Swap(ref int number, out string made, ref object any, ref int? maybe) { (number, made, any, maybe) = (number + 1, "made", 5, 6); }
    ref int Slot() => ref number;
    static int Optional(int value = 41) => value + 1;
    public static string Twice<T>(T value) where T : struct => $"{value}{value}";
    static void Fail() => throw new FormatException();
    static unsafe int* Advance(int* pointer) => pointer + 1;
    public override string ToString() => "a target";
    public class Inner { }
    class Hidden { static string Secret() => "secret"; }
}

[Holds<long>(5)] class Derived : Target { }
static class Broken { public static int Value = int.Parse("x"); }
class HoldsAttribute<T>(T value) : Attribute { public T Value => value; }

[AttributeUsage(AttributeTargets.Class, AllowMultiple = true)]
class NoteAttribute(long id, string text, Type type, DayOfWeek day, params object[] rest) : Attribute
{
    public string[] Tags { get; set; }
    public object Extra { get; set; }
    public float Ratio;
    static string Text(object value) => value is Array array ? $"[{string.Join(",", array.Cast<object>().Select(Text))}]" : $"{value}";
    public override string ToString() => $"{id} {text} {type} {day} {Text(rest)} {Text(Tags)} {Text(Extra)} {Ratio}";
}

static class Access
{
    [UnsafeAccessor(UnsafeAccessorKind.Field, Name = "number")] public static extern ref int Number(Target target);
    [UnsafeAccessor(UnsafeAccessorKind.Method)] public static extern ref int Slot(Target target);
    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)] public static extern int Optional(Target none, int value);
    [UnsafeAccessor(UnsafeAccessorKind.Constructor)] public static extern Target Create();
    [UnsafeAccessor(UnsafeAccessorKind.StaticMethod)] public static extern string Secret([UnsafeAccessorType("Target+Hidden")] object none);
    [UnsafeAccessor(UnsafeAccessorKind.Method)] public static extern int Absent(Target target);
}
