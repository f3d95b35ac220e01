// IL that .NET refuses when it is first called, and IL that it runs although the standard forbids it.
// Each method of Invalid is named after the verifier's rule that it breaks: test/unit/verifier.test.js reads them too.
// nodes: 1
.assembly extern System.Runtime { .publickeytoken = (B0 3F 5F 7F 11 D5 0A 3A) .ver 10:0:0:0 }
.assembly extern System.Console { .publickeytoken = (B0 3F 5F 7F 11 D5 0A 3A) .ver 10:0:0:0 }
.assembly InvalidIl { }
.typedef [System.Runtime]System.Exception as Exception
.typedef [System.Runtime]System.InvalidProgramException as Refusal
.typedef [System.Runtime]System.Reflection.MethodInfo as MethodInfo
.typedef valuetype [System.Runtime]System.Span`1<uint8> as Bytes

.class sequential sealed Pair extends [System.Runtime]System.ValueType { .field public int32 low  .field public int32 high }
.class sequential sealed Wide extends [System.Runtime]System.ValueType { .field public int64 all }

.class Counter`1<T>
{
  .field public int32 count
  .method public specialname rtspecialname instance void .ctor() { ldarg.0  ldc.i4.6  stfld int32 Counter`1::count  ret }
}

.class abstract Shape
{
  .field public static int32 steps
  .field public static literal int32 Corners = int32(4)
  .method public specialname rtspecialname instance void .ctor() { ret }
  .method public abstract virtual instance int32 Area() { }
  .method public static int32 Same(int32) { ldarg.0  ret }
  .method public static int32 High(valuetype Pair) noinlining { ldarg.0  ldfld int32 Pair::high  ret }
  .method public static int32 Read(int32&) noinlining { ldarg.0  ldind.i4  ret }
  .method public static int32 IsNull(object) noinlining { ldarg.0  ldnull  ceq  ret }
  .method public static int32 WithEffect() { ldc.i4.7  stsfld int32 Shape::steps  add  ret }
}

.class Invalid
{
  .method public static int32 'encoding: a branch into an instruction'(int32) { .emitbyte 0x2b  .emitbyte 1  ldc.i4 0  ret }
  .method public static int32 'encoding: a branch out of the method'(int32) { .emitbyte 0x2b  .emitbyte 99  ldc.i4.0  ret }
  .method public static int32 'encoding: no operand'(int32) { ldc.i4.1  ret  .emitbyte 0x20 }
  .method public static int32 'undefined-opcode'(int32) { .emitbyte 0xa6  ldc.i4.1  ret }
  .method public static int32 'runs-off-end'(int32) { ldc.i4.1 }
  .method public static int32 'runs-off-end: in dead code'(int32) { ldc.i4.1  ret  nop }
  .method public static int32 'bad-prefix: volatile'(int32) { ldarg.0  volatile. neg  ret }
  .method public static int32 'bad-prefix: constrained'(int32) { ldarg.0  constrained. int32 neg  ret }
  .method public static int32 'bad-variable: an argument'(int32) { ldarg 5  ret }
  .method public static int32 'bad-variable: an address, in dead code'(int32) { ldc.i4.1  ret  ldloca 7  ret }
  .method public static int32 'bad-token: a type is called'(int32)
  {
    .emitbyte 0x28  .emitbyte 2  .emitbyte 0  .emitbyte 0  .emitbyte 2  ldc.i4.1  ret
  }
  .method public static int32 'bad-token: no such row'(int32)
  {
    .emitbyte 0x28  .emitbyte 0  .emitbyte 0x77  .emitbyte 0  .emitbyte 6  ldc.i4.1  ret
  }
  .method public static int32 'unusable-type'(int32) { sizeof void  ret }
  .method public static int32 'open-generic'(int32) { sizeof Counter`1  ret }
  .method public static int32 'stack-underflow'(int32) { ldc.i4.1  add  ret }
  .method public static int32 'stack-overflow'(int32) { .maxstack 1  .locals init (int32)  ldarg.0  dup  add  ret }
  .method public static int32 'stack-not-empty: at ret'(int32) { ldarg.0  dup  ret }
  .method public static int32 'stack-not-empty: at jmp'(int32) { ldarg.0  jmp int32 Shape::Same(int32) }
  .method public static int32 'stack-not-empty: at localloc'(int32) { ldarg.0  ldc.i4.8  localloc  pop  ret }
  .method public static int32 'stack-not-empty: at a try'(int32)
  {
    ldarg.0  .try { leave done } finally { endfinally }  done: ldarg.0  ret
  }
  .method public static int32 'stack-not-empty: at endfilter'(int32)
  {
    .try { leave done } filter { ldc.i4.1  endfilter } { pop  leave done }  done: ldarg.0  ret
  }
  .method public static int32 'stack-depth'(int32) { ldarg.0  brtrue meet  ldc.i4.1  meet: ldc.i4.1  ret }
  .method public static int32 'operand-type: a float for an integer'(int32) { ldc.r8 2.5  call int32 Shape::Same(int32)  ret }
  .method public static int32 'operand-type: an integer for an object'(int32) { ldarg.0  call int32 Shape::IsNull(object)  ret }
  .method public static int32 'operand-type: an integer for a struct'(int32) { ldarg.0  call int32 Shape::High(valuetype Pair)  ret }
  .method public static int32 'operand-type: floats have no bits'(int32) { ldarg.0  conv.r8  dup  and  conv.i4  ret }
  .method public static int32 'region-nesting: overlap'(int32)
  {
    a: nop  b: nop  leave done  c: leave done  d: endfinally  e: endfinally  done: ldarg.0  ret
    .try a to c finally handler d to e
    .try b to d finally handler e to done
  }
  .method public static int32 'region-nesting: a finally shares its try'(int32)
  {
    a: leave done  b: pop  leave done  c: endfinally  done: ldarg.0  ret
    .try a to b catch Exception handler b to c
    .try a to b finally handler c to done
  }
  .method public static int32 'region-order'(int32)
  {
    a: nop  b: leave done  c: endfinally  d: endfinally  done: ldarg.0  ret
    .try a to d finally handler d to done
    .try b to c finally handler c to d
  }
  .method public static int32 'region-entry: the middle of a try'(int32)
  {
    br inside  .try { nop  inside: leave done } finally { endfinally }  done: ldarg.0  ret
  }
  .method public static int32 'region-entry: a handler'(int32)
  {
    br inside  .try { leave done } finally { inside: endfinally }  done: ldarg.0  ret
  }
  .method public static int32 'region-exit: br'(int32) { .try { br done } finally { endfinally }  done: ldarg.0  ret }
  .method public static int32 'region-exit: ret'(int32) { .try { ldarg.0  ret } finally { endfinally } }
  .method public static int32 'region-exit: leave'(int32) { .try { leave done } finally { leave done }  done: ldarg.0  ret }
  .method public static int32 'misplaced-instruction: endfinally'(int32) { endfinally }
  .method public static int32 'misplaced-instruction: endfilter'(int32) { ldarg.0  endfilter }
  .method public static int32 'misplaced-instruction: rethrow'(int32) { rethrow }
  .method public static int32 'misplaced-instruction: localloc'(int32)
  {
    .try { leave done } finally { ldc.i4.8  localloc  pop  endfinally }  done: ldarg.0  ret
  }
  .method public static int32 'tail-call'(int32) { ldarg.0  tail. call int32 Shape::Same(int32)  neg  ret }
  .method public static int32 'bad-construction'(int32)
  {
    .emitbyte 0x73  .emitbyte 2  .emitbyte 0  .emitbyte 0  .emitbyte 6  pop  ldarg.0  ret // newobj Main
  }
  .method public static int32 'abstract-class'(int32) { newobj instance void Shape::.ctor()  pop  ldarg.0  ret }
  .method public static int32 'abstract-call'(int32) { ldnull  call instance int32 Shape::Area()  ret }
  .method public static int32 'static-callvirt'(int32)
  {
    .emitbyte 0x6f  .emitbyte 2  .emitbyte 0  .emitbyte 0  .emitbyte 6  ldarg.0  ret // callvirt Main
  }
  .method public static int32 'instance-field'(int32) { ldsfld int32 Pair::low  ret }
  .method public static int32 'literal-field'(int32) { ldsfld int32 Shape::Corners  ret }
  .method public static int32 'byref-like-box'(int32)
  {
    .locals init (Bytes bytes)
    ldloc bytes  box Bytes  call int32 Shape::IsNull(object)  ret
  }
  .method public static int32 'byref-like-array'(int32) { ldarg.0  newarr Bytes  call int32 Shape::IsNull(object)  ret }
  .method public static int32 'vararg'(int32) { arglist  pop  ldarg.0  ret }
}

.class Accepted
{
  .method public static int32 DeadJunk(int32) { ldarg.0  ret  pop  .emitbyte 0xa6  ldloc 77  ret }
  .method public static int32 JunkBehindConstants(int32)
  {
           ldc.i4.1  brtrue one  pop
    one:   ldnull  brfalse two  pop
    two:   ldc.i4.5  ldc.i4.5  beq three  pop
    three: ldarg.0  ret
  }
  .method public static int32 MixedIntegers(int32)
  {
    .locals init (int64 wide, int32 narrow)
    ldarg.0  neg  stloc wide  ldloc wide  ldarg.0  mul  stloc narrow  ldloc narrow  conv.i  call int32 Shape::Same(int32)  ret
  }
  .method public static int32 MergedIntegers(int32) { ldarg.0  brtrue wide  ldc.i4.1  br meet  wide: ldc.i8 2  meet: conv.i4  ret }
  .method public static int32 MergedAndDropped(int32)
  {
    .locals init (valuetype Pair pair)
    ldarg.0  switch (real, both)  ldstr "text"  br meet  real: ldc.r8 1.5  br meet  both: ldloc pair  meet: pop  ldarg.0  ret
  }
  .method public static int32 WidenedInALoop(int32 rounds)
  {
          ldc.i4.1
    next: conv.i  ldc.i4 20  shl  ldarg.0  ldc.i4.1  sub  dup  starg rounds  brtrue next
          ldc.i4 56  shr  conv.i4  ret
  }
  .method public static int32 PointerAsByRef(int32 number) { ldarga number  conv.u  call int32 Shape::Read(int32&)  ret }
  .method public static int32 AddressAsNumber(int32 number) { ldarga number  not  not  ldind.i4  ret }
  .method public static int32 NumberAsObject(int32)
  {
    ldc.i4.0  conv.i  castclass string  call int32 Shape::IsNull(object)  ret
  }
  .method public static int32 FloatAsCondition(int32) { ldarg.0  conv.r8  brtrue yes  ldc.i4.0  ret  yes: ldc.i4.1  ret }
  .method public static int32 StructAsAnother(int32)
  {
    .locals init (valuetype Wide wide)
    ldloca wide  ldc.i8 0x500000007  stfld int64 Wide::all  ldloc wide  call int32 Shape::High(valuetype Pair)  ret
  }
  .method public static int32 ZeroAsADefault(int32)
  {
    .locals init (valuetype Pair pair, float64 real)
    ldloca pair  ldarg.0  stfld int32 Pair::high  ldnull  stloc pair  ldc.r8 7.0  stloc real  ldc.i4.0  stloc real
    ldloc pair  ldfld int32 Pair::high  ldloc real  conv.i4  add  ret
  }
  .method public static int32 CheckedFloats(int32) { ldarg.0  conv.r8  dup  add.ovf  conv.i4  ret }
  .method public static int32 FieldOfADefinition(int32)
  {
    newobj instance void class Counter`1<string>::.ctor()  ldfld int32 Counter`1::count  ret
  }
  .method public static int32 LeaveBackIntoTheTry(int32 count)
  {
    .try { nop  again: ldarg.0  brfalse exit  ldnull  throw  exit: leave done }
    catch Exception { pop  ldarg.0  ldc.i4.1  sub  starg count  leave again }
    done: ldarg.0  ret
  }
  .method public static int32 LeftOnTheStack(int32)
  {
    .try { ldarg.0  leave done } finally { ldarg.0  endfinally }  done: ldarg.0  ret
  }
  .method public static int32 InnerCatchListedLast(int32)
  {
    a: ldnull  throw
    b: pop
    c: ldarg.0  ldc.i4.0  div  pop  leave done
    d: pop  rethrow
    e: pop  ldc.i4.1  starg 0  leave done
    done: ldarg.0  ret
    .try a to b catch Exception handler b to e
    .try c to d catch Exception handler d to e
    .try a to e catch [System.Runtime]System.DivideByZeroException handler e to done
  }

  // The callers of invalid methods that are small enough to inline.
  .method public static int32 NeverCallsThem(int32)
  {
    ldarg.0  brtrue skip
    ldarg.0  call int32 Invalid::'encoding: no operand'(int32)  call int32 Invalid::'stack-underflow'(int32)  ret
    skip: ldarg.0  ret
  }
  .method public static int32 FailsAtTheCall(int32)
  {
    .try { ldc.i4.1  stsfld int32 Shape::steps  call int32 Shape::WithEffect()  pop  leave done }
    catch Refusal { pop  leave done }
    done: ldsfld int32 Shape::steps  ret
  }
  .method public static int32 FailsEveryTime(int32)
  {
    .locals init (int32 failures, int32 round)
    next:
    .try { ldarg.0  call int32 Invalid::'stack-not-empty: at ret'(int32)  pop  leave onward }
    catch Refusal { pop  ldloc failures  ldc.i4.1  add  stloc failures  leave onward }
    onward: ldloc round  ldc.i4.1  add  dup  stloc round  ldarg.0  blt next
    ldloc failures  ret
  }
}

.method static void RunAll(valuetype [System.Runtime]System.RuntimeTypeHandle)
{
  .locals init (class MethodInfo[] methods, int32 index, object outcome)
  ldarg.0  call class [System.Runtime]System.Type [System.Runtime]System.Type::GetTypeFromHandle(valuetype [System.Runtime]System.RuntimeTypeHandle)
  ldc.i4 26 // public, static and declared here
  callvirt instance class MethodInfo[] [System.Runtime]System.Type::GetMethods(valuetype [System.Runtime]System.Reflection.BindingFlags)
  stloc methods
  next:
  .try
  {
    ldloc methods  ldloc index  ldelem.ref
    callvirt instance !!0 MethodInfo::CreateDelegate<class [System.Runtime]System.Func`2<int32, int32>>()
    ldc.i4.3  callvirt instance !1 class [System.Runtime]System.Func`2<int32, int32>::Invoke(!0)
    box int32  stloc outcome  leave print
  }
  catch Refusal { callvirt instance string Exception::get_Message()  stloc outcome  leave print }
  catch Exception { callvirt instance class [System.Runtime]System.Type Exception::GetType()  stloc outcome  leave print }
  print:
  ldstr "{0}: {1}"  ldloc methods  ldloc index  ldelem.ref  callvirt instance string MethodInfo::get_Name()  ldloc outcome
  call void [System.Console]System.Console::WriteLine(string, object, object)
  ldloc index  ldc.i4.1  add  dup  stloc index  ldloc methods  ldlen  conv.i4  blt next
  ret
}

.method static void Main()
{
  .entrypoint
  ldtoken Invalid  call void RunAll(valuetype [System.Runtime]System.RuntimeTypeHandle)
  ldtoken Accepted  call void RunAll(valuetype [System.Runtime]System.RuntimeTypeHandle)
  ret
}
