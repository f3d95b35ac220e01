// Every member of types of many shapes, in reflection's order, with what reflection says of each.
// nodes: 1
using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.InteropServices;

const BindingFlags All = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

Type[] types =
[
    typeof(Shape), typeof(Circle), typeof(Box<>), typeof(Box<string>), typeof(Pair), typeof(IStore<int>), typeof(Colour),
    typeof(Notify), typeof(int[]), typeof(string[,]), typeof(int*), typeof(int).MakeByRefType(), typeof(Box<>).GetGenericArguments()[0],
    typeof(Shape.Part), typeof(KeyValuePair<int, string>), typeof(int?), typeof(delegate*<int, string>), typeof(void), typeof(List<>).MakeArrayType(),
    typeof(Box<>).GetMethod("Map").GetGenericArguments()[0], typeof(Box<>).GetMethod("Map").ReturnType,
    typeof(List<>).GetGenericArguments()[0],
];
foreach (Type type in types)
{
    Console.WriteLine($"{type} | {type.Name} | {type.Namespace} | {type.FullName?.Split(',')[0]} | {type.Attributes} | {type.BaseType} | {type.DeclaringType}");
    Console.WriteLine($"  {type.IsClass} {type.IsValueType} {type.IsGenericType} {type.IsGenericTypeDefinition} {type.IsConstructedGenericType} {type.ContainsGenericParameters} {type.IsVisible} {type.IsNested} {Type.GetTypeCode(type)} {type.MetadataToken >> 24}");
    Console.WriteLine($"  interfaces: {string.Join(", ", type.GetInterfaces().Select(each => each.Name).Order(StringComparer.Ordinal))}");
    if (type.IsGenericParameter)
        Console.WriteLine($"  {type.GenericParameterPosition} {type.GenericParameterAttributes} {type.DeclaringMethod} [{string.Join<Type>(", ", type.GetGenericParameterConstraints())}] {typeof(object).IsAssignableFrom(type)} {typeof(IComparable).IsAssignableFrom(type)}");
    foreach (MemberInfo member in type.GetMembers(All).Where(each => each.DeclaringType.Assembly == typeof(Shape).Assembly || each.DeclaringType == type))
        Console.WriteLine($"  {member.MemberType} {member} in {member.DeclaringType.Name}: {Details(member)} {string.Join(" ", member.CustomAttributes)}");
}

foreach (MethodInfo method in typeof(Expression).GetMember("Lambda").Cast<MethodInfo>().Where(each => each.IsGenericMethod))
{
    Type parameter = method.GetGenericArguments()[0];
    Console.WriteLine($"{method} {parameter.DeclaringMethod == method} {parameter.DeclaringType} {method.ReturnType.GetGenericArguments()[0] == parameter} {method.ReturnType.IsGenericTypeDefinition} {method.IsVirtual}");
}

InterfaceMapping map = typeof(Box<string>).GetInterfaceMap(typeof(IStore<string>));
Console.WriteLine(string.Join("; ", map.InterfaceMethods.Zip(map.TargetMethods, (from, to) => $"{from.Name} is {to.DeclaringType.Name}.{to.Name}")));
MethodBody body = typeof(Circle).GetMethod("Guarded").GetMethodBody();
Console.WriteLine($"{body.GetILAsByteArray().Length} {body.MaxStackSize} {body.InitLocals} {string.Join(", ", body.LocalVariables)} {string.Join(", ", body.ExceptionHandlingClauses)}");
Console.WriteLine($"{typeof(Pair).StructLayoutAttribute.Value} {typeof(Pair).StructLayoutAttribute.Size} {typeof(Shape).GUID}");

static string Details(MemberInfo member) => member switch
{
    MethodBase method => $"{method.Attributes}, {method.CallingConvention}, {method.IsGenericMethodDefinition}, base {(method as MethodInfo)?.GetBaseDefinition().DeclaringType.Name} ({string.Join(", ", method.GetParameters().Select(Parameter))})",
    FieldInfo field => $"{field.Attributes} {(field.IsLiteral ? field.GetRawConstantValue() : "")} {string.Join<Type>(",", field.GetRequiredCustomModifiers())}",
    PropertyInfo property => $"{property.CanRead} {property.CanWrite} {property.GetIndexParameters().Length} {string.Join<Type>(",", property.SetMethod?.ReturnParameter.GetRequiredCustomModifiers() ?? [])}",
    EventInfo item => $"{item.AddMethod.Name} {item.EventHandlerType}",
    _ => "",
};

static string Parameter(ParameterInfo parameter) => $"{parameter.Name} {parameter.Attributes} {(parameter.HasDefaultValue ? parameter.DefaultValue ?? "null" : "-")}";

enum Colour : short { Red = -1, Green }
delegate int Notify(ref string text, params int[] rest);
interface IStore<T> { T Load(); void Save(T value) { } static virtual int Zero => 0; }

[Guid("0b5f7f11-d50a-3a12-8899-aabbccddeeff")]
public abstract class Shape
{
    public static int Count = 1;
    public const string Kind = "shape";
    protected volatile int version;
    [ThreadStatic] static int perThread;
    private long hidden;
    public static readonly decimal Rate = 1.5m;
    public event EventHandler Changed;
    public abstract double Area { get; }
    public virtual string Name { get; init; }
    public int this[int index, string key] => index;
    public virtual Shape Copy() => this;
    public void Hide() { }
    private void Secret() { }
    public override string ToString() => Kind;
    public class Part { }
}

class Circle : Shape
{
    public override double Area => 1;
    public new string Name => "";
    public override Circle Copy() => this;
    public new void Hide() { }
    public void Options(in int first, out long second, string text = "x", double ratio = 0.5, Colour colour = Colour.Red, object none = null, decimal money = 2.5m, long? big = 7) => second = 0;
    public int Guarded(string text)
    {
        try { return int.Parse(text); }
        catch (FormatException) when (text.Length > 0) { return 1; }
        catch (OverflowException) { return 2; }
        finally { version++; }
    }
    [DllImport("native", EntryPoint = "area")] static extern int Native([MarshalAs(UnmanagedType.LPStr)] string text);
}

class Box<T> : IStore<T> where T : class, IComparable
{
    public static T Shared;
    T value;
    T IStore<T>.Load() => value;
    public List<TOut> Map<TOut>(Func<T, TOut> map) where TOut : struct => [];
}

[StructLayout(LayoutKind.Explicit, Size = 24)]
struct Pair { [FieldOffset(8)] public int Left; [FieldOffset(0)] public long Right; public Pair(int left) => Left = left; }
