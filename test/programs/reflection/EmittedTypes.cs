// Types made with Reflection.Emit, proxies, dynamic methods that call each other, and compiled expressions.
// nodes: 1
using System.Linq.Expressions;
using System.Reflection;
using System.Reflection.Emit;
using System.Text.RegularExpressions;

AssemblyBuilder assembly = AssemblyBuilder.DefineDynamicAssembly(new AssemblyName("Made, Version=1.2"), AssemblyBuilderAccess.Run);
ModuleBuilder module = assembly.DefineDynamicModule("Made");

EnumBuilder level = module.DefineEnum("Made.Level", TypeAttributes.Public, typeof(byte));
level.DefineLiteral("Low", (byte)1);
level.DefineLiteral("High", (byte)2);
Console.WriteLine(string.Join(",", Enum.GetValues(level.CreateType()).Cast<object>()));

// The members of two classes are defined in turn.
TypeBuilder cell = module.DefineType("Made.Cell", TypeAttributes.Public, typeof(object), [typeof(IParser)]);
TypeBuilder helper = cell.DefineNestedType("Helper", TypeAttributes.NestedPublic);
Type item = cell.DefineGenericParameters("T")[0];
FieldBuilder content = cell.DefineField("content", item, FieldAttributes.Public);
FieldBuilder calls = helper.DefineField("Calls", typeof(int), FieldAttributes.Public | FieldAttributes.Static);
MethodBuilder getter = cell.DefineMethod("get_Content", MethodAttributes.Public | MethodAttributes.SpecialName, item, []);
MethodBuilder count = helper.DefineMethod("Count", MethodAttributes.Public | MethodAttributes.Static);
MethodBuilder parse = cell.DefineMethod("Read", MethodAttributes.Private | MethodAttributes.Virtual | MethodAttributes.Final | MethodAttributes.NewSlot, typeof(int), [typeof(string)]);
cell.DefineMethodOverride(parse, typeof(IParser).GetMethod("Parse"));
cell.DefineProperty("Content", PropertyAttributes.None, item, null).SetGetMethod(getter);
cell.SetCustomAttribute(new CustomAttributeBuilder(typeof(ObsoleteAttribute).GetConstructor([typeof(string)]), ["old"]));
parse.DefineParameter(1, ParameterAttributes.Optional, "text").SetConstant("9");

ILGenerator il = getter.GetILGenerator();
il.Emit(OpCodes.Ldarg_0);
il.Emit(OpCodes.Ldfld, content);
il.Emit(OpCodes.Ret);
il = count.GetILGenerator();
il.Emit(OpCodes.Ldsfld, calls);
il.Emit(OpCodes.Ldc_I4_1);
il.Emit(OpCodes.Add);
il.Emit(OpCodes.Stsfld, calls);
il.EmitWriteLine("finally");
il.Emit(OpCodes.Ret);
il = parse.GetILGenerator();
LocalBuilder result = il.DeclareLocal(typeof(int));
il.BeginExceptionBlock();
il.Emit(OpCodes.Ldarg_1);
il.Emit(OpCodes.Call, typeof(int).GetMethod("Parse", [typeof(string)]));
il.Emit(OpCodes.Stloc, result);
il.BeginCatchBlock(typeof(FormatException));
il.Emit(OpCodes.Pop);
il.Emit(OpCodes.Call, typeof(Array).GetMethod("Empty").MakeGenericMethod(item));
il.Emit(OpCodes.Ldlen);
il.Emit(OpCodes.Conv_I4);
il.Emit(OpCodes.Not);
il.Emit(OpCodes.Stloc, result);
il.BeginFinallyBlock();
il.Emit(OpCodes.Call, count);
il.EndExceptionBlock();
il.Emit(OpCodes.Ldloc, result);
il.Emit(OpCodes.Ret);

Type closed = cell.CreateType().MakeGenericType(typeof(double));
Type helperType = helper.CreateType();
var parser = (IParser)Activator.CreateInstance(closed);
closed.GetField("content").SetValue(parser, 2.5);
Console.WriteLine($"{parser.Parse("12")} {parser.Parse("x")} {helperType.GetField("Calls").GetValue(null)} {closed.GetProperty("Content").GetValue(parser)}");
Console.WriteLine($"{closed} {helperType} {closed.GetCustomAttribute<ObsoleteAttribute>().Message} {closed.Assembly.FullName} {closed.Assembly.IsDynamic}");
Console.WriteLine(closed.GetMethod("Read", BindingFlags.NonPublic | BindingFlags.Instance).GetParameters()[0].DefaultValue);
Console.WriteLine(string.Join(", ", assembly.GetTypes().Select(type => type.Name)));

try { module.DefineType("Lazy", TypeAttributes.Public, typeof(object), [typeof(IParser)]).CreateType(); }
catch (TypeLoadException error) { Console.WriteLine(error.Message); }

Console.WriteLine(DispatchProxy.Create<IParser, Measuring>().Parse("four"));

var isEven = new DynamicMethod("IsEven", typeof(bool), [typeof(int)]);
var isOdd = new DynamicMethod("IsOdd", typeof(bool), [typeof(int)]);
foreach (var (method, other, atZero) in new[] { (isEven, isOdd, 1), (isOdd, isEven, 0) })
{
    il = method.GetILGenerator();
    Label more = il.DefineLabel();
    il.Emit(OpCodes.Ldarg_0);
    il.Emit(OpCodes.Brtrue, more);
    il.Emit(OpCodes.Ldc_I4, atZero);
    il.Emit(OpCodes.Ret);
    il.MarkLabel(more);
    il.Emit(OpCodes.Ldarg_0);
    il.Emit(OpCodes.Ldc_I4_1);
    il.Emit(OpCodes.Sub);
    il.Emit(OpCodes.Call, other);
    il.Emit(OpCodes.Ret);
}
Func<int, bool> even = isEven.CreateDelegate<Func<int, bool>>();
Console.WriteLine($"{even(10)} {isOdd.Invoke(null, [10])} {even.Method.Name}");

var broken = new DynamicMethod("Broken", typeof(int), []);
broken.GetILGenerator().Emit(OpCodes.Ret);
try { broken.CreateDelegate<Func<int>>()(); }
catch (InvalidProgramException) { Console.WriteLine("invalid program"); }

ParameterExpression caught = Expression.Parameter(typeof(Exception));
ParameterExpression divisor = Expression.Parameter(typeof(int));
Expression guarded = Expression.TryCatch(
    Expression.Divide(Expression.Constant(12), divisor),
    Expression.Catch(caught, Expression.Constant(-1), Expression.TypeIs(caught, typeof(DivideByZeroException))));
Func<int, int> divide = Expression.Lambda<Func<int, int>>(guarded, divisor).Compile();
Console.WriteLine($"{divide(4)} {divide(0)}");
Console.WriteLine(new Regex(@"(?<word>[a-z]+)(\d{2,})", RegexOptions.Compiled).Replace("ab1 cd23", "<${word}>"));

dynamic number = 20;
Console.WriteLine(number + 1.5);

public interface IParser { int Parse(string text); }

public class Measuring : DispatchProxy
{
    protected override object Invoke(MethodInfo method, object[] arguments) => method.Name.Length + ((string)arguments[0]).Length;
}
