function value = number(value)
%NUMBER One real double, from a number of any class.
  if ~((isnumeric(value) || islogical(value)) && isscalar(value) && isreal(value))
    error('rarenet:argument', 'expected one real number, but got a %s%s of size %s', ...
          repmat('complex ', 1, isnumeric(value) && ~isreal(value)), class(value), mat2str(size(value)));
  end
  value = full(double(value));
end
