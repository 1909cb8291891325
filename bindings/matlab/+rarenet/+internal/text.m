function value = text(value)
%TEXT A row of characters, from such a row or from one string.
  if isstring(value) && isscalar(value)
    value = char(value);
  elseif isa(value, 'function_handle')
    error('rarenet:argument', 'the library cannot call a function handle; write it as text, such as ''queue > 3''');
  elseif ~ischar(value) || ~(isrow(value) || isempty(value))
    error('rarenet:argument', 'expected a row of text, but got a %s of size %s', class(value), mat2str(size(value)));
  end
end
